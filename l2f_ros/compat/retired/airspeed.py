"""Holding airspeed: with the throttle, or with the flight path where that is not enough."""

from __future__ import annotations

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.filters import clip, lag, slew
from l2f_ros.core.signals import FRAME_TIME, GRAVITY

_PROPORTIONAL = 1.8  # throttle per fraction of the cruise speed
_INTEGRAL_TIME = 4.0  # s
_CLIMB_THROTTLE = 1.0  # per rad of flight path
_THROTTLE_RATE = 1.5  # 1/s
_SPEED_BANDWIDTH = 0.35  # 1/s, where the flight path holds the speed
_GLIDE_INTEGRAL_TIME = 10.0  # s
_TREND_TIME = 1.0  # s
_LEAD = 1.2  # s: how far ahead a loss of speed is watched
_STEEPEST = 0.35  # rad


class AirspeedLoop:
    """The paper's PI law on the throttle, and protection of the speed limits."""

    def __init__(self, aircraft: Aircraft) -> None:
        self._speeds = aircraft.speeds
        self._powered = aircraft.powered
        self._integral = self._throttle = 0.0
        self._glide = -0.05
        self._recent = 0.0

    def track(self, throttle: float) -> None:
        """Start from the throttle that is set, so that engagement does not jump it."""
        self._integral = self._throttle = clip(throttle, 0, 1)

    def throttle(self, command: float, airspeed: float, flight_path: float) -> float:
        """0 to 1. The integrator stops while the throttle is against a stop."""
        if not self._powered:
            return 0.0
        proportional = _PROPORTIONAL * (command - airspeed) / self._speeds.cruise
        wanted = self._integral + proportional + _CLIMB_THROTTLE * flight_path
        if (wanted < 1 or proportional < 0) and (wanted > 0 or proportional > 0):
            self._integral += proportional * FRAME_TIME / _INTEGRAL_TIME
        self._throttle = slew(self._throttle, clip(wanted, 0, 1), _THROTTLE_RATE * FRAME_TIME)
        return self._throttle

    def flight_path(self, wanted: float, command: float, airspeed: float) -> float:
        """The flight path to fly. Speed comes before height, and a glider has only speed."""
        gain = _SPEED_BANDWIDTH / GRAVITY
        if not self._powered:
            excess = gain * (airspeed - command)
            self._glide = clip(self._glide + excess * FRAME_TIME / _GLIDE_INTEGRAL_TIME, -0.3, 0)
            return clip(self._glide + excess, -_STEEPEST, _STEEPEST)
        slowest = self._speeds.min + 0.25 * (self._speeds.cruise - self._speeds.min)
        fastest = self._speeds.max - 0.25 * (self._speeds.max - self._speeds.cruise)
        # A stopped motor takes speed faster than the nose can follow.
        self._recent = lag(self._recent or airspeed, airspeed, _TREND_TIME)
        ahead = airspeed - _LEAD / _TREND_TIME * max(self._recent - airspeed, 0.0)
        highest = max(2 * gain * (ahead - min(slowest, command)), -_STEEPEST)
        lowest = min(2 * gain * (airspeed - max(fastest, command)), _STEEPEST)
        return clip(wanted, lowest, highest)
