"""Telling the pilot of a height or an airspeed that cannot be held."""

from __future__ import annotations

import math

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.averaging import SLOW_TIME
from l2f_ros.core.filters import lag
from l2f_ros.core.signals import Guidance, State
from l2f_ros.dynamics.speed_margins import estimate_error

_HEIGHT_TOLERANCE = 6.0  # m
_HEIGHT_LOSS, _LEAST_CLIMB = 2.0, 0.2  # m beyond the tolerance; m/s that count as progress
_SPEED_TOLERANCE = 0.05  # of the command
_SPEED_LOSS, _LEAST_ACCELERATION = 1.5, 0.2  # m/s and m/s^2
_SMOOTHING = 0.5  # s
_PATIENCE = 4.0  # s: an error that turns sooner, as after a start out of trim, is being corrected
_URGENT = 1.5  # times the tolerance
_NEW_HEIGHT, _NEW_SPEED = 2.5, 0.5  # m and m/s in a step: a new command, and not a slope
_AT_STOP = 0.05  # of the throttle


class _Progress:
    """A cumulative sum (Page) of how much slower than `pace` an error closes."""

    def __init__(self, loss: float, pace: float, jump: float) -> None:
        self._loss, self._pace, self._jump = loss, pace, jump
        self.error = self._behind = self._time = 0.0
        self._command, self._told = math.nan, False

    def has_failed(self, command: float, value: float, tolerance: float, *, spent: bool) -> bool:
        """True once, when the error has fallen behind by the loss, until it is made good.

        Unless the throttle is `spent` or the error is large, that takes at least _PATIENCE.
        """
        if not abs(command - self._command) < self._jump:
            self.error, self._behind, self._told = command - value, 0.0, False
        before, self._command = abs(self.error), command
        self.error = lag(self.error, command - value, _SMOOTHING, SLOW_TIME)
        if abs(self.error) < tolerance:
            self._behind, self._told = 0.0, self._told and abs(self.error) > tolerance / 2
            return False
        self._time = self._time + SLOW_TIME if self._behind else 0.0
        self._behind = max(self._behind + abs(self.error) - before + self._pace * SLOW_TIME, 0.0)
        due = spent or self._time > _PATIENCE or abs(self.error) > _URGENT * tolerance
        failed = due and self._behind > self._loss and not self._told
        self._told |= failed
        return failed


class ShortfallMonitor:
    """Notices a large error that is not closing. A new command that is being met is none."""

    def __init__(self, aircraft: Aircraft) -> None:
        self._powered = aircraft.powered
        self.restart()

    def restart(self) -> None:
        """Forget the errors so far."""
        self._height = _Progress(_HEIGHT_LOSS, _LEAST_CLIMB, _NEW_HEIGHT)
        self._speed = _Progress(_SPEED_LOSS, _LEAST_ACCELERATION, _NEW_SPEED)
        self._throttle = 0.5

    def step(self, state: State, guidance: Guidance | None) -> str:
        """A notice, or nothing, from the mean state over SLOW_TIME.

        `guidance` is None unless it is being flown.
        """
        if guidance is None or guidance.fixed_throttle or not self._powered:
            self.restart()
            return ""
        self._throttle = lag(self._throttle, state.throttle, _SMOOTHING, SLOW_TIME)
        spent = abs(self._throttle - 0.5) > 0.5 - _AT_STOP
        cause = f" at {'full' if self._throttle > 0.5 else 'idle'} throttle" if spent else ""
        height = -state.position[2]
        if self._height.has_failed(guidance.altitude, height, _HEIGHT_TOLERANCE, spent=spent):
            return f"Cannot hold height{cause}: too {'low' if self._height.error > 0 else 'high'}"
        # Speed is traded for height on purpose, and an updraught often adds some at idle.
        limited = self._throttle > 1 - _AT_STOP and abs(self._height.error) < _HEIGHT_TOLERANCE
        share = _SPEED_TOLERANCE + estimate_error(state) if limited else math.inf
        tolerance = share * guidance.airspeed
        if self._speed.has_failed(guidance.airspeed, state.airspeed, tolerance, spent=spent):
            flown = guidance.airspeed - self._speed.error
            return f"Cannot hold {guidance.airspeed:.0f} m/s{cause}: {flown:.1f} m/s"
        return ""
