"""Running statistics of the flight."""

from __future__ import annotations

import numpy as np

from l2f_ros.core.signals import FRAME_TIME, FRAMES_PER_MODEL, Array
from l2f_ros.modeling.coefficients import AIRSPEED, DENSITY
from l2f_ros.modeling.prior import TRIM_ALPHA

_POINT_TIME = 0.5  # s
_CRUISE = {"alpha": TRIM_ALPHA, "thrust": 0.2, "throttle": 0.5, "weight": 0.45}
_HIGH_ALPHA, _ALPHA_MARGIN = 0.2, 0.06  # rad: outright, and above the flight's mean
_STALL_HOLD = 1.0  # s


class Conditions:
    """Where the flight is, and where it has been."""

    def __init__(self, variables: tuple[str, ...]) -> None:
        self.samples = 0
        self.point: Array = np.array([_CRUISE.get(name, 0.0) for name in variables])
        """The variables, averaged over about the last half second."""
        self.mean = self.point
        self.airspeed, self.density = 1.0, 0.0
        """The means over the flight."""
        self._hold = 0.0

    @property
    def near_stall(self) -> bool:
        """Whether alpha is, or has just been, well above its usual value."""
        return self._hold > 0

    def observe(self, variables: Array, sample: Array) -> None:
        """Take a block of variables (n, variables), and one of the samples behind it."""
        count = len(variables)
        self.samples += count
        share, mean = count / self.samples, variables.sum(axis=0) / count
        newest = variables[-round(_POINT_TIME / FRAME_TIME) :]
        recent = max(len(newest) * FRAME_TIME / _POINT_TIME, share)
        self.point = self.point + recent * (newest.sum(axis=0) / len(newest) - self.point)
        self.mean = self.mean + share * (mean - self.mean)
        self.airspeed += share * (float(sample[AIRSPEED]) - self.airspeed)
        self.density += share * (float(sample[DENSITY]) - self.density)
        alphas, high = variables[:, 0].tolist(), min(self.mean[0] + _ALPHA_MARGIN, _HIGH_ALPHA)
        for start in range(0, count, FRAMES_PER_MODEL):
            part = alphas[start : start + FRAMES_PER_MODEL]
            stalling = sum(part) > high * len(part)
            self._hold = _STALL_HOLD if stalling else self._hold - len(part) * FRAME_TIME
