"""A floor under the control power that is inverted, raised while the rate loop chatters."""

from __future__ import annotations

import math
from collections.abc import Sequence

from l2f_ros.core.signals import FRAME_TIME

_SHARE = -math.expm1(-FRAME_TIME / 0.12)  # of each frame in the mean square
_SURFACE_LIMIT = 0.05  # of travel
_RATE_LIMIT = 0.04  # rad/s
_LARGEST_BEND = 1.8  # of a limit, so that one step or spike is not chatter
_LEAST_BEND = 0.2  # of the RMS swing: that of a sine at 3.6 Hz
_SWING_SHARE = -math.expm1(-FRAME_TIME / 0.5)
_RISE = math.exp(FRAME_TIME / 0.15)
_FALL = math.exp(-FRAME_TIME / 20.0)


class _Roughness:
    """Whether a signal's RMS second difference exceeds a limit. That difference is next to
    nothing for a motion at 1 Hz, and about the amplitude at 10 Hz.

    The limit grows with the signal's swing. Jitter in the time of the samples makes a large slow
    motion look rough, and less gain would only make that motion larger.
    """

    def __init__(self, limit: float, value: float) -> None:
        self._limit = limit
        self._before = self.last = self._mean = value
        self._square = self._swing = 0.0

    @property
    def deviation(self) -> float:
        return self.last - self._mean

    def step(self, value: float) -> bool:
        deviation = (value - self._mean) * (1 - _SWING_SHARE)
        self._mean = value - deviation
        self._swing += _SWING_SHARE * (deviation * deviation - self._swing)
        limit = max(self._limit * self._limit, _LEAST_BEND**2 * self._swing)
        bend = value - 2 * self.last + self._before
        self._before, self.last = self.last, value
        self._square += _SHARE * (min(bend * bend / limit, _LARGEST_BEND**2) - self._square)
        return self._square > 1


class ChatterGuard:
    """Inverting too little control power multiplies the loop's gain. It then oscillates far
    above any frequency that it is meant to have, too fast for the model to learn from.

    Both the surfaces and the rate must be rough: surfaces alone may only be following noise.
    """

    def __init__(self) -> None:
        self.floors = [0.0, 0.0, 0.0]
        """The least authority to assume on each axis, in rad/s^2 per pascal."""
        self._watches: list[tuple[_Roughness, _Roughness]] = []

    @property
    def deviations(self) -> list[float]:
        """How far each axis's surfaces are from their recent mean, as a share of their travel."""
        return [surfaces.deviation for surfaces, _ in self._watches] or [0.0, 0.0, 0.0]

    strains = deviations  # its released name

    def pause(self) -> None:
        """Skip a frame that the autopilot does not fly."""
        self._watches = []

    def step(
        self, efforts: Sequence[float], rates: Sequence[float], authority: Sequence[float]
    ) -> None:
        """Watch the share of each axis's authority that is in use, and move the floors."""
        self._watches = self._watches or [
            (_Roughness(_SURFACE_LIMIT, effort), _Roughness(_RATE_LIMIT, rate))
            for effort, rate in zip(efforts, rates, strict=True)
        ]
        for axis, (surfaces, rate) in enumerate(self._watches):
            if surfaces.step(efforts[axis]) & rate.step(rates[axis]):
                self.floors[axis] = authority[axis] * _RISE
            else:
                self.floors[axis] *= _FALL
