"""A wing as a vane: the gust in a flow angle, from the force that it makes."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

GUST_TIME = 8.0  # s: how long a gust lasts
LIGHT_TURBULENCE = 0.4  # m^2/s^3: the growth of a gust's variance, as a first guess
_ROUGHNESS_RANGE = (0.02, 100.0)  # times that
_ROUGHNESS_GAIN = 0.02
_GUST, _SLOPE = 0, 1
_MEMORY = 3000.0  # s: unexcited, a parameter's variance returns to the prior's in this time
_NOISE_SAMPLES = 200


class ForceFilter:
    """A Kalman filter for one force coefficient, C = G + a angle + c . others + noise.

    `angle` is the flow angle that the aircraft's own motion makes in the mean wind. G, the
    gust's share of the force, is a Gauss-Markov process, and a and c are nearly constant. A gust's
    increments do not depend on the past, so a is found without bias even under feedback. The
    whole flow angle is angle + G / a. The noise and the turbulence are learned as it runs.
    """

    def __init__(
        self,
        slope: float,
        slope_sigma: float,
        slope_range: tuple[float, float],
        other_sigmas: Sequence[float],
    ) -> None:
        self._range = slope_range
        self._prior = np.square([0.0, slope_sigma, *other_sigmas])
        self._estimate = np.zeros(len(self._prior))
        self._estimate[_SLOPE] = self.slope = slope
        """a: the coefficient's derivative with respect to the flow angle, per rad."""
        self._covariance = np.diag(self._prior)
        self._intensity = LIGHT_TURBULENCE * slope * slope  # of G, times airspeed squared
        self._intensities = tuple(self._intensity * factor for factor in _ROUGHNESS_RANGE)
        self._unlearned = self._noise = 0.0
        self._samples = 0
        self._residual = self._change = self._surprise = 0.0
        self.fresh = True

    def restart(self) -> None:
        """Forget the gust after a break in the data, and keep the parameters."""
        self.fresh = True

    def step(
        self,
        coefficient: float,
        angle: float,
        others: Sequence[float],
        airspeed: float,
        time: float,
    ) -> float:
        """The gust's angle G / a, rad, `time` seconds after the last step."""
        estimate, covariance = self._estimate, self._covariance
        growth = self._intensity / (airspeed * airspeed) * time
        if self.fresh:
            estimate[_GUST] = covariance[_GUST, :] = covariance[:, _GUST] = 0.0
            covariance[_GUST, _GUST] = growth / time * GUST_TIME / 2
        decay = math.exp(-time / GUST_TIME)
        estimate[_GUST] = gust = estimate.item(_GUST) * decay
        covariance[_GUST] *= decay
        covariance[:, _GUST] *= decay
        covariance[_GUST, _GUST] += growth
        self._forget(time)

        row = np.array((1.0, angle, *others))
        innovation = coefficient - float(row.dot(estimate))
        spread = covariance.dot(row)
        explained = float(row.dot(spread))
        variance = explained + self._measurement_noise(innovation + gust, 0.02 * growth)
        surprise = innovation / math.sqrt(variance)
        self._learn_turbulence(min(max(surprise, -3.0), 3.0), explained / variance)
        # An innovation beyond four sigma is a stall, a bump or a fault: it counts for less.
        variance *= max(abs(surprise) / 4, 1.0)
        estimate += spread * (innovation / variance)
        spread *= 1 / math.sqrt(variance)
        covariance -= spread[:, None] * spread

        gust = estimate.item(_GUST)
        self._residual = innovation * (1 - explained / variance) + gust
        self.fresh = False
        self.slope = min(max(estimate.item(_SLOPE), self._range[0]), self._range[1])
        return gust / self.slope

    def _measurement_noise(self, residual: float, floor: float) -> float:
        """White noise of variance R gives successive changes a covariance of -R."""
        change = 0.0 if self.fresh else residual - self._residual
        self._samples = min(self._samples + 1, _NOISE_SAMPLES)
        self._noise += (-change * self._change - self._noise) / self._samples
        self._change = change
        # Until there are a few samples, any change may be noise.
        return max(self._noise, floor, change * change if self._samples < 10 else 0.0)

    def _learn_turbulence(self, surprise: float, gain: float) -> None:
        """Raise the intensity while innovations are too large or follow each other, and else
        lower it."""
        excess = surprise * self._surprise + 0.5 * gain * (surprise * surprise - 1)
        least, most = self._intensities
        self._intensity = min(
            max(self._intensity * math.exp(_ROUGHNESS_GAIN * excess), least), most
        )
        self._surprise = surprise

    def _forget(self, time: float) -> None:
        """Once a second, let the parameters drift, but never beyond the prior's uncertainty."""
        self._unlearned += time
        if self._unlearned >= 1.0:
            room = np.maximum(self._prior - self._covariance.diagonal(), 0.0)
            self._covariance += np.diag(room * self._unlearned / _MEMORY)
            self._estimate[_SLOPE] = self.slope
            self._unlearned = 0.0
