"""Noticing a motor that has stopped: the throttle is open, and the thrust that it gave is gone."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.averaging import SLOW_TIME
from l2f_ros.core.filters import lag
from l2f_ros.core.signals import GRAVITY, State
from l2f_ros.dynamics.speed_margins import estimate_error
from l2f_ros.dynamics.thrust import ThrustFit, excess_thrust

_SHARE = -math.expm1(-SLOW_TIME / 0.4)  # of a sample, in each of two low-pass stages
_MEMORY = 5.0  # s before a proof begins: the flight that the present is compared with
_SETTLING = 1.5  # s before the first of it counts
_OPEN, _FULL = 0.6, 0.85  # of the throttle
_SPOOL = 2.0  # s: the time constant with which a slow motor, such as a turbine, speeds up
_EASED = 0.05  # of the throttle: after a greater cut, less thrust is no news
_LEAST_PROOF = 1.0  # s for which a loss must last
_PROOF = 0.3  # of V/g: a fast aircraft swings more slowly, and has speed to spend
_STALLED = 1.15  # of the limit of alpha: there, in a steep bank or in a skid, drag may be anything
_STEEP_BANK, _SKID = math.radians(50), math.radians(25)
# These are excess thrusts, in weights.
_MARGIN = 0.06
_GLIDING = -0.08  # at full throttle, whatever came before
_SPEED_DRAG = 0.8  # the most that is lost for each cruise speed gained
_TURN_DRAG = 0.1  # the same for the square of the load factor
_LEAST_SHARE = 0.2  # of the rise that the throttle should give


class _Sample(NamedTuple):
    """Smoothed signals, of which the first two are the excess thrust."""

    felt: float
    flown: float
    throttle: float
    speed: float
    load: float


class MotorMonitor:
    """Compares the excess thrust with that of a few seconds before, given the throttle since.

    So a steady error in alpha or airspeed cancels, and a weak motor is judged by what it was seen
    to give. The excess is taken twice, and both must show the loss. The accelerometers alias the
    motor's tone, and the change of airspeed on the path through the air has the gusts in it.
    Neither has a downdraught.
    """

    def __init__(self, aircraft: Aircraft) -> None:
        self._aircraft = aircraft
        self._fit, self._proven = ThrustFit(), 0.0
        self._proof = max(_LEAST_PROOF, _PROOF * aircraft.speeds.cruise / GRAVITY)
        steps = round((_MEMORY + self._proof) / SLOW_TIME)
        self._history: deque[tuple[_Sample, float]] = deque(maxlen=steps)
        self._stages: list[list[float]] = []
        self._airspeed = self._spooled = self._time = self._evidence = 0.0

    def step(self, state: State) -> str:
        """Take the mean state over SLOW_TIME. Returns the failure, or nothing."""
        if not self._aircraft.powered:
            return ""
        now = self._smooth(state)
        self._spooled = min(lag(self._spooled, state.throttle, _SPOOL, SLOW_TIME), now.throttle)
        self._time += SLOW_TIME
        stalled = abs(state.alpha) > _STALLED * self._aircraft.limits.alpha
        if stalled or abs(state.attitude[0]) > _STEEP_BANK or abs(state.beta) > _SKID:
            self._time = self._evidence = 0.0
        if self._time < _SETTLING:
            return ""
        # A propeller gives little below half throttle, and that says nothing of the rest.
        self._fit.step(max(now.throttle, 0.5), now.speed, now.felt, SLOW_TIME)
        self._proven = max(self._proven, self._fit.least_thrust)
        self._history.append((now, max(self._fit.parameters[0], self._proven)))
        lost = self._spooled > _OPEN and self._is_lost(now, *self._history[0], state)
        self._evidence = max(self._evidence + (SLOW_TIME if lost else -SLOW_TIME), 0.0)
        return "motor stopped or lost power" if self._evidence > self._proof else ""

    def _is_lost(self, now: _Sample, before: _Sample, thrust: float, state: State) -> bool:
        """`thrust` is what was known then of a unit of throttle."""
        if now.throttle < before.throttle - _EASED:
            return False
        rise = thrust * (self._spooled - max(before.throttle, 0.5))
        drag = _SPEED_DRAG * max(now.speed - before.speed, 0.0)
        drag += _TURN_DRAG * max(now.load - before.load, 0.0)
        change = max(now.felt - before.felt, now.flown - before.flown)
        excess = max(now.felt, now.flown)
        # At speed a propeller may give no more at part throttle than it does idle.
        # And with no pitot, the aircraft may have gained speed unseen.
        error = estimate_error(state)
        least = _LEAST_SHARE * rise if now.throttle > _FULL else -_MARGIN / 2 - _SPEED_DRAG * error
        caught_up = self._spooled >= before.throttle - _EASED
        if caught_up and change + drag < min(rise - _MARGIN, least) and excess < _MARGIN / 2:
            return True
        drag = _SPEED_DRAG * max(now.speed, 0.0) + _TURN_DRAG * (now.load - 1)
        drag += 2 * error * abs(state.alpha)  # the lift tells alpha, over V^2
        return min(self._spooled, before.throttle) > _FULL and excess + drag < _GLIDING

    def _smooth(self, state: State) -> _Sample:
        roll, pitch, _ = state.attitude
        gained = state.airspeed - (self._airspeed or state.airspeed)
        self._airspeed, cos = state.airspeed, math.cos(roll)
        path = pitch - state.alpha * cos - state.beta * math.sin(roll)
        values = [
            excess_thrust(state),
            math.sin(path) + gained / (GRAVITY * SLOW_TIME),
            state.throttle,
            state.airspeed / self._aircraft.speeds.cruise - 1,
            max(cos, 0.5) ** -2,
        ]
        self._stages = self._stages or [[0.0, 0.0, *values[2:]] for _ in range(2)]
        for stage in self._stages:
            stage[:] = values = [a + _SHARE * (b - a) for a, b in zip(stage, values, strict=True)]
        return _Sample(*values)
