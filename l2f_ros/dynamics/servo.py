"""A servo's response: a pure delay, and then a first-order lag."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from l2f_ros.core.signals import FRAME_TIME, Array, Response

DELAY_SHARE = 0.6
"""Of the lag from command to surface. The rest is a time constant. Flight data fix only the sum,
and a servo of second order acts mostly as a delay."""


class Servo(NamedTuple):
    """surface / command = exp(-s delay) / (1 + s time_constant), with both in seconds."""

    delay: float
    time_constant: float

    @classmethod
    def of_lag(cls, lag: float) -> Servo:
        """The usual servo, where only the sum of the two is known."""
        return cls(DELAY_SHARE * lag, (1 - DELAY_SHARE) * lag)

    def response(self, s: Response) -> Response:
        """At the complex frequencies `s`."""
        return np.asarray(np.exp(-s * self.delay) / (1 + s * self.time_constant))

    def sampled(self) -> SampledServo:
        """From frame to frame, with the pole that is exact for a held command."""
        pole = math.exp(-FRAME_TIME / self.time_constant) if self.time_constant else 0.0
        return SampledServo(self.delay / FRAME_TIME, pole)


class SampledServo(NamedTuple):
    """surface[k] = pole surface[k - 1] + (1 - pole) command[k - frames].

    A delay that is no whole number of frames is interpolated between two commands.
    """

    frames: float
    pole: float

    @classmethod
    def of_mean_lags(cls, delay: float, smoothing: float) -> SampledServo:
        """The servo that lags by exactly `delay` + `smoothing` seconds on average."""
        return cls(delay / FRAME_TIME, smoothing / (smoothing + FRAME_TIME))

    @property
    def memory(self) -> int:
        """How many commands `step` needs."""
        return int(self.frames) + 2

    def step(self, positions: Sequence[Any], commands: Sequence[Sequence[Any]]) -> list[Any]:
        """Each effector's next position. `commands` has a row for each frame, the newest first."""
        (part, whole), pole = math.modf(self.frames), self.pole
        newer, older = (1 - pole) * (1 - part), (1 - pole) * part
        rows = zip(positions, commands[int(whole)], commands[int(whole) + 1], strict=True)
        return [pole * position + newer * a + older * b for position, a, b in rows]

    def taps(self, count: int) -> Array:
        """The first `count` frames of the impulse response, scaled to a sum of one."""
        ages = np.arange(count)
        delayed = np.maximum(1 - np.abs(ages - self.frames), 0.0)
        taps = np.convolve(delayed, self.pole**ages)[:count]
        return np.asarray(taps / taps.sum())

    def response(self, frequencies: Array) -> Response:
        """At frequencies in rad/s."""
        (part, whole), back = math.modf(self.frames), np.exp(-1j * frequencies * FRAME_TIME)
        delayed = back ** int(whole) * (1 - part + part * back)
        return np.asarray(delayed * (1 - self.pole) / (1 - self.pole * back))


def mean_lag(time_constant: float) -> float:
    """dt a / (1 - a) with a = exp(-dt / tau): a first-order lag's mean delay between samples."""
    return FRAME_TIME / math.expm1(min(FRAME_TIME / max(time_constant, 1e-9), 100.0))
