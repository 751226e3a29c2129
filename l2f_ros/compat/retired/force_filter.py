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
        # The covariance, with the estimate as one more row: one product then updates both.
        self._belief = np.vstack([np.diag(self._prior), np.zeros(len(self._prior))])
        self._covariance, self._estimate = self._belief[:-1], self._belief[-1]
        self._estimate[_SLOPE] = self.slope = slope
        """a: the coefficient's derivative with respect to the flow angle, per rad."""
        self._decay, self._decay_time = np.ones_like(self._belief), 0.0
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
        belief = self._belief
        growth = self._intensity / (airspeed * airspeed) * time
        self._predict(growth, time)
        gust = belief.item(-1, _GUST)

        row = np.array((1.0, angle, *others))
        products = belief.dot(row)
        spread = products[:-1]
        innovation = coefficient - products.item(-1)
        explained = float(row.dot(spread))
        variance = explained + self._measurement_noise(innovation + gust, 0.02 * growth)
        surprise = innovation / math.sqrt(variance)
        self._learn_turbulence(min(max(surprise, -3.0), 3.0), explained / variance)
        # An innovation beyond four sigma is a stall, a bump or a fault: it counts for less.
        variance *= max(abs(surprise) / 4, 1.0)
        products[-1] = -innovation
        products *= 1 / math.sqrt(variance)
        belief -= products[:, None].dot(spread[None])

        gust = belief.item(-1, _GUST)
        self._residual = innovation * (1 - explained / variance) + gust
        self.fresh = False
        self.slope = min(max(belief.item(-1, _SLOPE), self._range[0]), self._range[1])
        return float(gust / self.slope)

    def _predict(self, growth: float, time: float) -> None:
        """The gust fades, and its variance grows by `growth`."""
        belief = self._belief
        if self.fresh:
            belief[_GUST, :] = belief[:, _GUST] = 0.0
            belief[_GUST, _GUST] = growth / time * GUST_TIME / 2
        if time != self._decay_time:
            factors = np.ones(len(belief))
            factors[_GUST] = math.exp(-time / GUST_TIME)
            self._decay, self._decay_time = np.outer(factors, factors[:-1]), time
        belief *= self._decay
        belief[_GUST, _GUST] = belief.item(0) + growth
        self._unlearned += time
        if self._unlearned >= 1.0:
            self._forget()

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

    def _forget(self) -> None:
        """Let the parameters drift, but never beyond the prior's uncertainty."""
        room = np.maximum(self._prior - self._covariance.diagonal(), 0.0)
        self._covariance += np.diag(room * self._unlearned / _MEMORY)
        self._estimate[_SLOPE] = self.slope
        self._unlearned = 0.0
