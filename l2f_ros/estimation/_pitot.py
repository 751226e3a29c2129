"""Judging the pitot against ground velocity and the wind as it was known a while ago."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from l2f_ros.core.signals import Array, Vector3
from l2f_ros.estimation._wind_filter import GUST, GUST_VARIANCES, WindFilter, expected_reading

_HISTORY = 15  # s for which a failing pitot cannot move the wind that it is judged by
_SIGMAS, _SIGMAS_IF_STILL = 4.0, 1.5  # of disagreement
_TOLERANCE = 0.03  # of the airspeed, for one sigma: lag and position error
_STILL_TIME = 6  # s
_RESOLUTION = 0.002  # of the airspeed
_PROBATION = 5  # s of agreement after which a rejected pitot is believed again


class PitotCheck:
    """Finds a pitot that is stuck, blocked or drifting, though each reading looks sound.

    Gusts make any pitot disagree with the mean wind, so the limit is wide. But gusts also move
    the reading. One that stands still, but for its noise, is allowed far less.
    """

    def __init__(self, wind: WindFilter) -> None:
        self._wind = wind
        self.failed = False
        self._past: deque[tuple[Array, Array]] = deque(maxlen=_HISTORY)
        self._seconds: deque[list[float]] = deque(maxlen=_STILL_TIME)
        self._readings: list[float] = []
        self._expected, self._sigma = 0.0, math.inf
        self._gust_variance = 1.0
        self._clock, self._agreed = 1.0, 0

    def believes(self, reading: float) -> bool:
        """Take a reading, and say whether to use it."""
        self._readings.append(reading)
        if abs(reading - self._expected) > _SIGMAS * self._sigma:
            self._fail()
        return not self.failed

    def suspend(self) -> None:
        """There is no ground velocity to judge by. The verdict stands."""
        self._sigma = math.inf
        self._readings.clear()

    def follow(self, velocity: Vector3, time: float) -> None:
        """Note the filter's belief, and work out what the coming readings should be."""
        wind = self._wind
        self._clock += time
        if self._clock >= 0.999:
            self._clock = 0.0
            self._end_second()
            self._past.append((wind.state.copy(), wind.covariance.copy()))
        self._expected, variance = expected_reading(*self._past[0], velocity)
        lag = _TOLERANCE * self._expected
        self._gust_variance = GUST_VARIANCES[0] * wind.turbulence + lag * lag
        self._sigma = math.sqrt(variance + self._gust_variance)

    def _fail(self) -> None:
        """Take back what the filter has learned while the pitot was failing."""
        if self._past and not self.failed:
            oldest = self._past[0]
            self._wind.state, self._wind.covariance = oldest[0].copy(), oldest[1].copy()
            self._past.clear()
            self._past.append(oldest)
        self.failed, self._agreed = True, 0

    def _end_second(self) -> None:
        readings, self._readings = self._readings, []
        if not readings:
            return
        self._seconds.append(readings)
        error = abs(sum(readings) / len(readings) - self._expected) / self._sigma
        gust = abs(self._wind.state.item(GUST)) / math.sqrt(self._gust_variance)
        still = len(self._seconds) == _STILL_TIME and _is_still(np.concatenate(self._seconds))
        if still and min(error, gust) > _SIGMAS_IF_STILL:
            self._fail()
        self._agreed = 0 if still or error > _SIGMAS_IF_STILL else self._agreed + 1
        self.failed &= self._agreed < _PROBATION


def _is_still(readings: Array) -> bool:
    """Whether readings hardly vary, or vary as white noise does (von Neumann's ratio)."""
    steps, mean = np.diff(readings), readings.sum() / len(readings)
    spread = readings - mean
    noise = steps.dot(steps) / 2 * (1 + 2.5 / math.sqrt(len(readings)))
    return bool(spread.dot(spread) <= noise + len(readings) * (_RESOLUTION * mean) ** 2)
