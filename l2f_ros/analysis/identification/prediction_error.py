"""The prediction-error method (Ljung, System Identification, chapter 7), with a free noise model.

Gusts, vibration and sensor noise all end up in the errors of the equations of motion, and colour
them. Each error is therefore predicted from the past of all of them, and the likelihood is that
of what remains: the innovations. Nothing is assumed of the air, and a pilot or an autopilot that
answers a gust does not bias the fit, since the answer comes after the innovation.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg, ndimage, optimize, signal

from l2f_ros.core.signals import FRAME_TIME, Array

# The noise model's basis: each error, some samples earlier, through a lag with this pole.
# A short record takes only the first few.
_BASIS = (
    (1, 0.0), (2, 0.0), (1, 0.8), (3, 0.0), (1, 0.95), (4, 0.0),
    (1, 0.6), (5, 0.0), (1, 0.9), (6, 0.0), (7, 0.0), (1, 0.98),
)  # fmt: skip
_START_POLES = (0.8, 0.95, 0.98)
_MEMORY = 600  # samples after which the slowest of those has died away
_FREEDOM = 4.0  # of Student's t, for the innovations and for the priors
_ROUGHNESS_TIME = 1.0  # s: the spread of the window in which the noise's strength is taken
_BLOCKS, _LONGEST_BLOCK = 40, 3.0  # of the jackknife: their least number, and their length in s
_MISFIT = 0.01  # the correlation that may be left between innovations a frame apart
DISCOUNT_STEPS, _DAMPING = 4, 0.7
_CONVERGED = 0.05  # of the log-likelihood


class Equations(Protocol):
    """Equations whose errors are in the units of the measurements, and have a slope of one by
    the measurements of the same sample."""

    places: NDArray[np.intp]  # of the parameters that they depend on
    ages: NDArray[np.intp]  # (samples,) counted from the start of each unbroken run
    counted: Array  # (samples,) 1, or 0 for a sample that only fills the filters
    interval: float  # s between samples

    def errors(self, values: Array) -> Array:
        """Shape (equations, samples)."""

    def slopes(self, values: Array) -> Array:
        """Of the errors by the parameters at `places`: shape (places, equations, samples)."""


@dataclass(frozen=True)
class Prior:
    """Independent beliefs, with heavy tails, and within limits. A spread of zero fixes one."""

    mean: Array
    spread: Array
    low: Array
    high: Array

    def distances(self, values: Array) -> Array:
        """From the mean, in spreads."""
        return np.asarray((values - self.mean) * self.spread / (self.spread**2 + 1e-300))

    def cost(self, values: Array) -> float:
        """-ln p, but for a constant."""
        return float((_FREEDOM + 1) / 2 * np.log1p(self.distances(values) ** 2 / _FREEDOM).sum())


@dataclass(frozen=True)
class Fit:
    """The most probable parameters."""

    values: Array
    weights: list[Array]  # of each set of equations' innovations


class _Innovations:
    """What the past does not predict of some errors. Each also loses what it shares with the
    errors above it in the same sample, so that all are independent."""

    def __init__(self, equations: Equations, values: Array, weights: Array | None = None) -> None:
        errors, self._basis = equations.errors(values), _BASIS[: _order(equations.ages)]
        past = [signal.lfilter(*_filter(*each), errors) for each in self._basis]
        features, first = np.concatenate([*past, errors]), len(errors) * len(past)
        # What came before a run leaves its level unknown, and the state of the slow lags.
        poles = [1.0, *sorted({pole for _, pole in self._basis if pole in _START_POLES})]
        self._starts = np.power.outer(poles, equations.ages)
        self._edges = np.append(np.flatnonzero(equations.ages == 0), len(equations.ages))
        self.weights = equations.counted * np.ones_like(errors) if weights is None else weights
        self.equations, self.values, weights = equations, np.empty_like(errors), self.weights
        self._gains = np.zeros((len(errors), len(features)))
        self._regressions = []
        for row, weight in enumerate(weights):
            known = self._without_starts(features[: first + row + 1], weight)
            sums = (known * weight) @ known.T
            inverse = _inverse(sums[:-1, :-1])
            self._gains[row, : len(known)] = gains = np.append(-inverse @ sums[:-1, -1], 1.0)
            self._regressions.append((known[:-1], inverse))
            self.values[row] = gains @ known
        taken = first + np.arange(len(errors)) + len(poles) * (len(self._edges) - 1)
        self._freedom = np.maximum(np.count_nonzero(weights, axis=1) - taken, 1)
        self._variances = (weights * self.values**2).sum(axis=1) / self._freedom + 1e-30

    def _without_starts(self, series: Array, weight: Array) -> Array:
        left = np.empty_like(series)
        for run in map(slice, self._edges[:-1], self._edges[1:]):
            shapes = self._starts[:, run]
            weighted = shapes * weight[run]
            sizes = series[:, run] @ weighted.T @ _inverse(weighted @ shapes.T)
            left[:, run] = series[:, run] - sizes @ shapes
        return left

    @property
    def cost(self) -> float:
        """-ln likelihood, but for a constant."""
        return float(self._freedom @ np.log(self._variances)) / 2

    def new_weights(self) -> Array:
        """Low in rough air and while the motor shakes, and about a spike."""
        counted, width = self.equations.counted, _ROUGHNESS_TIME / self.equations.interval
        squares = self.values**2 * counted

        def nearby(series: Array) -> Array:
            for _ in range(3):
                series = ndimage.uniform_filter1d(series, 2 * round(width) + 1, mode="constant")
            return np.maximum(series, 1e-30)

        level = nearby(squares) / nearby(counted)
        level += 0.1 * np.median(level, axis=1, keepdims=True)
        return np.asarray(counted * (_FREEDOM + 1) / (_FREEDOM * level + squares))

    def linearise(self, slopes: Array) -> tuple[Array, Array]:
        """The innovations' slopes and then themselves (places + 1, equations, samples), scaled to
        unit variance, and the information (places, places) that the noise model absorbs.

        The noise model is refitted along with each parameter (variable projection), so what it
        could take over from one is no information.
        """
        count, samples = self.values.shape
        size = fft.next_fast_len(samples + _MEMORY, real=True)
        back = np.exp(-2j * np.pi * fft.rfftfreq(size))
        basis = [back**delay * (1 - pole) / (1 - pole * back) for delay, pole in self._basis]
        gains = self._gains.reshape(count, -1, count).transpose(0, 2, 1)
        whitening = gains @ np.array([*basis, back**0])
        spectra, scales = fft.rfft(slopes, size), self.weights / self._variances[:, None]
        white, taken = np.empty_like(slopes), np.zeros((len(slopes), len(slopes)))
        for row, (known, inverse) in enumerate(self._regressions):
            own = fft.irfft((spectra * whitening[row]).sum(axis=1), size)[:, :samples]
            own = self._without_starts(own, self.weights[row])
            shared = (own * self.weights[row]) @ known.T
            taken += shared @ inverse @ shared.T / self._variances[row]
            own -= shared @ inverse @ known
            white[:, row] = own * np.sqrt(scales[row])
        return np.concatenate([white, [self.values * np.sqrt(scales)]]), taken


def _filter(delay: int, pole: float) -> tuple[list[float], list[float]]:
    return [0.0] * delay + [1 - pole], [1.0, -pole]


def _inverse(sums: Array) -> Array:
    return np.asarray(np.linalg.inv(sums + np.diag(1e-12 * sums.diagonal() + 1e-200)))


def _order(ages: NDArray[np.intp]) -> int:
    """It grows as the cube root of the data, which keeps an autoregression consistent."""
    return int(np.clip(round(0.8 * len(ages) ** (1 / 3)), 2, len(_BASIS)))


def _innovations(
    sets: Sequence[Equations], values: Array, weights: list[Array]
) -> list[_Innovations]:
    return [_Innovations(each, values, weight) for each, weight in zip(sets, weights, strict=True)]


def cost(sets: Sequence[Equations], prior: Prior, values: Array, weights: list[Array]) -> float:
    """-ln of the posterior probability, with these weights on the innovations."""
    return sum(each.cost for each in _innovations(sets, values, weights)) + prior.cost(values)


def maximise(
    sets: Sequence[Equations],
    prior: Prior,
    start: Array,
    steps: int,
    stepped: Callable[[], object] = lambda: None,
) -> Fit:
    """At most `steps` of Gauss-Newton from `start`. `stepped` is called after each."""
    values = np.where(prior.spread > 0, start.clip(prior.low, prior.high), prior.mean)
    found = [_Innovations(each, values) for each in sets]
    for _ in range(steps):
        weights = [own.new_weights() for own in found]
        found = _innovations(sets, values, weights)
        step = _NormalEquations(found, prior, values).step()
        before, gain = sum(own.cost for own in found) + prior.cost(values), 0.0
        for share in (1.0, 0.4, 0.1):
            trial = (values + share * step).clip(prior.low, prior.high)
            others = _innovations(sets, trial, weights)
            gain = before - sum(own.cost for own in others) - prior.cost(trial)
            if gain > 0:
                values, found = trial, others
                break
        stepped()
        if not gain > _CONVERGED:
            break
    return Fit(values, [own.weights for own in found])


def discount(
    sets: Sequence[Equations], prior: Prior, fit: Fit, stepped: Callable[[], object] = lambda: None
) -> tuple[Array, Array]:
    """The parameters and their covariance, with the data weighed by how far they can be trusted.

    The Cramér-Rao bound holds for a model that is exact. The gradient of any other varies more,
    so it counts for less against the prior (the sandwich estimator of Huber and White).
    """
    values = fit.values
    for _ in range(DISCOUNT_STEPS):
        normal = _NormalEquations(_innovations(sets, values, fit.weights), prior, values)
        normal.discount()
        values = (values + _DAMPING * normal.step()).clip(prior.low, prior.high)
        stepped()
    return values, normal.covariance()


class _NormalEquations:
    """Of the parameters that are in use, in units of the prior's spreads."""

    def __init__(self, found: list[_Innovations], prior: Prior, values: Array) -> None:
        used = np.unique(np.concatenate([own.equations.places for own in found]))
        self._used, self._spread = used, prior.spread
        self._room = [(end - values)[used] / prior.spread[used] for end in (prior.low, prior.high)]
        distances = prior.distances(values)[used]
        self._belief = np.diag((_FREEDOM + 1) / (_FREEDOM + distances**2))
        self._pull, self._misfit = self._belief @ distances, 0 * self._belief
        blocks = []
        for own in found:
            places, ages = own.equations.places, own.equations.ages
            slopes = own.equations.slopes(values) * prior.spread[places, None, None]
            rows, absorbed = own.linearise(slopes)
            seconds = len(ages) * own.equations.interval
            count = max(_BLOCKS, int(seconds / _LONGEST_BLOCK))
            rows = np.pad(rows, ((0, 0), (0, 0), (0, -len(ages) % count)))
            rows = rows.reshape(*rows.shape[:2], count, -1).transpose(2, 0, 1, 3)
            rows = rows.reshape(count, len(slopes) + 1, -1)
            picker = np.eye(len(used) + 1)[np.append(np.searchsorted(used, places), -1)]
            blocks.append(picker.T @ (rows @ rows.transpose(0, 2, 1)) @ picker)
            self._misfit += (
                _MISFIT**2
                * seconds
                / FRAME_TIME
                * (picker[:-1, :-1].T @ absorbed @ picker[:-1, :-1])
            )
        self._blocks = np.concatenate(blocks)[:, :-1]  # each one's information, then its gradient
        self._sums = self._blocks.sum(axis=0)

    def discount(self) -> None:
        """Weigh the data by the variance of their gradient, which has two parts.

        One is the noise's or, in any direction in which it is greater, the block jackknife's
        (Künsch, 1989). That shows a misfit in some parts of a flight, and a term that rests on a
        few seconds. The other does not average out: a slight fault of the noise model, which
        weighs with all the motion that the noise caused.
        """
        information = self._sums[:, :-1]
        whole = information + self._belief
        moves = np.linalg.solve(whole - self._blocks[:, :, :-1], self._blocks[:, :, -1:])[:, :, 0]
        root = linalg.cholesky(whole)
        scaled = np.vstack([moves @ root.T, np.sqrt(self._belief) @ np.linalg.inv(root)])
        ratios, directions = np.linalg.eigh(scaled.T @ scaled)
        excess = root.T @ directions * np.sqrt(np.maximum(ratios - 1, 0.0))
        variance = information + excess @ excess.T + self._misfit + 1e-9 * np.diag(whole.diagonal())
        self._sums = information @ np.linalg.solve(variance, self._sums)

    def step(self) -> Array:
        """Newton's, within the limits."""
        root, step = linalg.cholesky(self._sums[:, :-1] + self._belief), 0 * self._spread
        target = -linalg.solve_triangular(root, self._sums[:, -1] + self._pull, trans="T")
        step[self._used] = optimize.lsq_linear(root, target, self._room, method="bvls").x
        return np.asarray(step * self._spread)

    def covariance(self) -> Array:
        """Of all parameters. One that is not in use keeps its prior's."""
        covariance, inverse = (
            np.eye(len(self._spread)),
            np.linalg.inv(self._sums[:, :-1] + self._belief),
        )
        covariance[np.ix_(self._used, self._used)] = (inverse + inverse.T) / 2
        return np.asarray(covariance * np.outer(self._spread, self._spread))
