"""Running statistics of the flight: where it is, where it has been, and how noisy it is."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from l2f_ros.core.signals import FRAME_TIME, Array
from l2f_ros.modeling.coefficients import AIRSPEED, DENSITY
from l2f_ros.modeling.prior import TRIM_ALPHA

_CRUISE = {"alpha": TRIM_ALPHA, "thrust": 0.2, "throttle": 0.5, "weight": 0.45}
_POINT_TIME = 0.5
_ALPHA_MARGIN, _HIGH_ALPHA = 0.06, 0.2
_HIGH_ALPHA_HOLD = 1.0  # s


class Conditions:
    """Follows the `variables`, of which the first `linear` are those of the linearisation."""

    def __init__(self, variables: Sequence[str], linear: int) -> None:
        self.samples = 0
        self.point: Array = np.array([_CRUISE.get(name, 0.0) for name in variables])
        """The variables, averaged over about the last half second."""
        self.airspeed = 1.0
        self.density = 0.0
        """The means over the flight."""
        self._alpha = 0.0
        self._hold = 0.0
        self._roughness = np.zeros(linear)
        self._rough_samples = 0

    @property
    def near_stall(self) -> bool:
        """Whether alpha is, or has just been, well above its usual value."""
        return self._hold > 0

    @property
    def noise(self) -> Array:
        """The variance of the white noise on each linear variable."""
        return self._roughness / max(self._rough_samples, 1)

    def observe(self, variables: Array, sample: Array) -> None:
        """Take a block of variables (n, variables), and one of the samples behind it."""
        count = len(variables)
        self.samples += count
        share, mean = count / self.samples, variables.sum(axis=0) / count
        recent = max(-math.expm1(-count * FRAME_TIME / _POINT_TIME), share)
        self.point = self.point + recent * (mean - self.point)
        self.airspeed += share * (float(sample[AIRSPEED]) - self.airspeed)
        self.density += share * (float(sample[DENSITY]) - self.density)
        alpha = float(mean[0])
        self._alpha += share * (alpha - self._alpha)
        high = alpha > min(self._alpha + _ALPHA_MARGIN, _HIGH_ALPHA)
        self._hold = _HIGH_ALPHA_HOLD if high else self._hold - count * FRAME_TIME
        if count > 3:
            # White noise, averaged in pairs, has a third difference of 2.5 times its variance.
            linear = variables[:, : len(self._roughness)]
            third = linear[3:] - linear[:-3] + 3 * (linear[1:-2] - linear[2:-1])
            self._roughness += (third * third).sum(axis=0) / 2.5
            self._rough_samples += count - 3
