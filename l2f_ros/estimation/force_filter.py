"""A wing as a vane: the gust in a flow angle, from the force that it makes."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

GUST_TIME = 8.0  # s: how long a gust lasts
MAX_GUST_ANGLE = 0.15  # rad: past the stall the force no longer tells the angle
_GUST, _SLOPE, _FIRST_OTHER = 0, 1, 2
_MEMORY = 600.0  # s: unexcited, a parameter's variance returns to the prior's in this time
_NOISE_SAMPLES = 200


class ForceFilter:
    """A Kalman filter for one force coefficient, C = G + a angle + c . others + noise.

    `angle` is the flow angle that the aircraft's own motion makes in the mean wind. G, the
    gust's share of the force, is a Gauss-Markov process, and a and c are nearly constant. A gust's
    increments do not depend on the past, so a is found without bias even under feedback. The
    whole flow angle is angle + G / a.
    """

    def __init__(
        self,
        slope: float,
        slope_sigma: float,
        slope_range: tuple[float, float],
        other_sigmas: Sequence[float],
    ) -> None:
        self._range = slope_range
        prior = np.square([0.0, slope_sigma, *other_sigmas])
        self._estimate = np.zeros(len(prior))
        self._estimate[_SLOPE] = slope
        self._covariance = np.diag(prior)
        self._ceiling = prior
        self._unlearned = 0.0
        self._noise = 0.0
        self._samples = 0
        self._residual = self._change = 0.0
        self._fresh = True

    @property
    def slope(self) -> float:
        """a: the coefficient's derivative with respect to the flow angle, per rad."""
        low, high = self._range
        return min(max(self._estimate.item(_SLOPE), low), high)

    def restart(self) -> None:
        """Forget the gust after a break in the data, and keep the parameters."""
        self._fresh = True

    def step(
        self,
        coefficient: float,
        angle: float,
        others: Sequence[float],
        gust_rate: float,
        time: float,
    ) -> float:
        """The gust's angle, rad. `gust_rate` is the growth of its variance, rad^2/s."""
        estimate, covariance = self._estimate, self._covariance
        slope = self.slope
        growth = gust_rate * slope * slope
        row = np.array((1.0, angle, *others))
        if self._fresh:
            estimate[_GUST] = covariance[_GUST, :] = covariance[:, _GUST] = 0.0
            covariance[_GUST, _GUST] = growth * GUST_TIME / 2
        decay = math.exp(-time / GUST_TIME)
        gust = estimate.item(_GUST) * decay
        estimate[_GUST] = gust
        covariance[_GUST] *= decay
        covariance[:, _GUST] *= decay
        covariance[_GUST, _GUST] += growth * time
        self._forget(time)

        innovation = coefficient - float(row.dot(estimate))
        spread = covariance.dot(row)
        noise = self._measurement_noise(innovation + gust, growth * time)
        variance = float(row.dot(spread)) + noise
        # An innovation beyond three sigma is a stall, a bump or a fault: it counts for less.
        variance = max(variance, abs(innovation) * math.sqrt(variance) / 3)
        estimate += spread * (innovation / variance)
        spread *= 1 / math.sqrt(variance)
        covariance -= spread[:, None] * spread
        self._residual = coefficient - float(row.dot(estimate)) + estimate.item(_GUST)
        self._fresh = False
        return min(max(estimate.item(_GUST) / self.slope, -MAX_GUST_ANGLE), MAX_GUST_ANGLE)

    def _measurement_noise(self, residual: float, floor: float) -> float:
        """White noise of variance R gives successive changes a covariance of -R."""
        change = 0.0 if self._fresh else residual - self._residual
        self._samples = min(self._samples + 1, _NOISE_SAMPLES)
        self._noise += (-change * self._change - self._noise) / self._samples
        self._change = change
        return max(self._noise, 0.2 * floor)

    def _forget(self, time: float) -> None:
        """Once a second, let the parameters drift, but never beyond the prior's uncertainty."""
        self._unlearned += time
        if self._unlearned >= 1.0:
            room = np.maximum(self._ceiling - self._covariance.diagonal(), 0.0)
            self._covariance += np.diag(room * min(self._unlearned / _MEMORY, 1.0) * 0.1)
            self._estimate[_SLOPE] = self.slope
            self._unlearned = 0.0
