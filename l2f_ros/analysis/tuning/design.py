"""One axis's gains: the least error that keeps the margins on every plant."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from l2f_ros.analysis.tuning.plants import FREQUENCIES, JUDGED, Plants
from l2f_ros.autopilots.law import Law, Paths, Values
from l2f_ros.core.signals import Array, Response
from l2f_ros.dynamics.axes import YAW
from l2f_ros.dynamics.margins import GAIN_MARGIN, clearance, gain_margin
from l2f_ros.dynamics.search import Lattice, Steps, finish, pattern_search

NOMINAL = 3
"""The first plants of a family: the estimate at the flown, the least and the greatest airspeed."""

AFTER_FAILURE = 1 / 3
"""The share of the margins that is kept once the pitot has failed: 2 dB and 15 degrees."""

_SPARE = 1.02  # of the margins, for rounding and for the other lateral loop's change
_MOST_ROUNDS = 10
_SAMPLES, _STARTS, _RETRIES = 128, 2, 8  # points that are tried, and those that are improved
_DIVISIONS, _STRIDES, _MOVES = 256, (32, 16, 8, 4, 2, 1), 20  # of the lattice, and on it
# The cost of lacking margin. The search can follow a gentle limit, and ends under the strict one.
_GENTLE, _STRICT = 3.0, 100.0
_KNEE = 0.01  # of a gain's upper bound: below it steps are linear, or a small gain would never grow
_VIBRATION = 0.03  # rad/s RMS on a gyro, spread evenly up to 150 rad/s
_MOST_NOISE = 0.02  # of a full output, RMS, that this vibration may cause
_STRUCTURE = FREQUENCIES > 50  # rad/s: where a wing or a tail may resonate, unknown to the model
_MOST_THERE = 0.2  # of the loop's gain, so that a resonance of 8 dB still leaves 6
_GUST_BREAK = 0.5  # rad/s: above it, a disturbance falls off with frequency
# In gusts a surface moves little. This is the describing function of a linkage whose free play is
# a third of that motion, which makes a strong integrator hunt.
_BACKLASH = 0.76 * np.exp(-0.37j)
_RATE_BREAK = 2.0  # rad/s: the same for a commanded rate
_MOST_PEAK = 1.1  # of the response to an attitude command, which keeps the overshoot near a tenth
# s: (P + FF) / I in roll and pitch. The errors hardly depend on it, so a search would leave it to
# chance. This one takes up a change of trim within a turn's entry, and does not hunt on backlash.
# The second is for an axis so slow that such an integrator would take its phase margin.
_TRIM_TIMES = (1.5, 4.5)
_SPANS = ((0.01, 10.0), None, (1e-4, 0.3), (0.02, 10.0))  # of P, I, D and FF
# The yaw integrator only trims: a fast one would hold the heading, against the entry to a turn.
_YAW_SPANS = ((0.01, 10.0), (0.1, 0.5), (1e-4, 0.3))
_WIDTHS = np.gradient(FREQUENCIES) / math.pi
_BAND = FREQUENCIES > 0.1


def open_loop(paths: Paths, plants: Plants) -> Response:
    """Cut at the autopilot's output, so that the rate loop and the attitude loop are both in it."""
    return np.asarray(
        paths.feedback * plants.rate + paths.forward * paths.to_rate * plants.attitude
    )


def robustness(law: Law, axis: int, values: Values, plants: Plants) -> Array:
    """For each plant, 1 or more if it has the margins that it needs, and below 0 if it is unstable.

    The rate loop must have them by itself too, as it flies in an acrobatic mode.
    """
    return _robustness(law.paths(axis, values, plants.air, plants.s), plants)


def _robustness(paths: Paths, plants: Plants) -> Array:
    loop = open_loop(paths, plants)
    both = np.array([loop[..., JUDGED], (paths.feedback * plants.rate)[..., JUDGED]])
    least = np.minimum(clearance(both, GAIN_MARGIN), gain_margin(both) / GAIN_MARGIN).min(axis=0)
    needed = np.where(plants.failed, AFTER_FAILURE, 1.0)
    return np.asarray(np.where(plants.is_stable(loop), least / needed, -least))


def _power(response: Response) -> Array:
    """The integral of the square of its impulse response."""
    return np.asarray((response.real**2 + response.imag**2) @ (_WIDTHS * _BAND))


def _cost(axis: int, paths: Paths, plants: Plants) -> tuple[Array, Array]:
    """The log of a product of mean square errors, so that none needs a weight, and the excess.

    The errors are those after a step in attitude, in gusts, and in following a rate. In yaw there
    is only the sideslip in gusts. The excess is of noise, fast gain and overshoot.
    """
    s, loop = plants.s, open_loop(paths, plants)
    sensitivity = 1 / (1 + loop)
    held = plants.flow if axis == YAW else plants.attitude
    gusts = _power(held / ((1 + _BACKLASH * loop) * (s + _GUST_BREAK)))
    noise = _VIBRATION * np.sqrt(np.abs(paths.feedback) ** 2 @ (_WIDTHS * (FREQUENCIES > 10)))
    excess = np.maximum(noise * math.sqrt(math.pi / FREQUENCIES[-1]) / _MOST_NOISE - 1, 0)
    excess = excess + np.maximum(np.abs(loop[..., _STRUCTURE]).max(axis=-1) / _MOST_THERE - 1, 0)
    if axis == YAW:
        return np.log(gusts), excess
    following = paths.forward * plants.rate / (1 + paths.feedback * plants.rate)
    rate = _power((1 - following) / (s + _RATE_BREAK))
    response = paths.forward * paths.to_rate * plants.attitude * sensitivity
    excess = excess + np.maximum(np.abs(response[..., _BAND]).max(axis=-1) / _MOST_PEAK - 1, 0)
    return np.log(_power((1 - response) / s) * np.sqrt(gusts * rate)), excess


def _bounds(law: Law, axis: int, values: Values, plants: Plants) -> dict[str, tuple[float, float]]:
    """Of each gain: decades around the gain that the plant's own size suggests."""
    names = law.gains[axis]
    unit = dict.fromkeys(filter(None, names[:4]), 0.0) | {names.proportional: 1.0}
    loop = law.paths(axis, {**values, **unit}, plants.air, plants.s).feedback * plants.rate
    size = 1 / float(np.median(np.abs(loop[0, (FREQUENCIES > 1) & (FREQUENCIES < 15)])) + 1e-9)
    spans = _YAW_SPANS if axis == YAW else _SPANS
    bounds = {
        name: (min(span[0] * size, 0.1 * law.most_gain), min(span[1] * size, law.most_gain))
        for name, span in zip(names, spans, strict=False)
        if span
    } | {names.time_constant: law.time_constants}
    return {name: span for name, span in bounds.items() if name}


class _Choice(NamedTuple):
    point: Array
    settled: bool
    cost: float


class _Search:
    """One axis's gains, as points on a lattice of their logarithms."""

    def __init__(
        self, law: Law, axis: int, values: Values, plants: Plants, trim_time: float
    ) -> None:
        self._law, self._axis, self._values, self._trim_time = law, axis, values, trim_time
        bounds = _bounds(law, axis, values, plants)
        spans = np.transpose(list(bounds.values()))
        self._names, self._knees = list(bounds), _KNEE * spans[1]
        lowest, highest = np.log(spans + self._knees)
        self._lattice = Lattice((highest - lowest) / _DIVISIONS, lowest, highest)
        shares = qmc.Sobol(len(bounds), seed=0).random(_SAMPLES)
        self._samples = qmc.scale(shares, lowest, highest)

    def gains(self, plants: Plants) -> dict[str, float] | None:
        """The best that keep the margins on these plants. They are a start for the next search."""
        for start in self._starts(plants):
            point = self._descend(start, plants, _STRICT).point
            gains = {name: float(f"{gain.item():.3g}") for name, gain in self._at(point).items()}
            if robustness(self._law, self._axis, {**self._values, **gains}, plants).min() >= 1:
                self._samples = np.vstack([self._samples, point])
                return gains
        return None

    def _at(self, points: Array) -> dict[str, Array]:
        """Each gain, with two more dimensions for the plants and the frequencies."""
        columns = (np.exp(points) - self._knees).T[..., None, None]
        gains, names = dict(zip(self._names, columns, strict=True)), self._law.gains[self._axis]
        if self._axis != YAW:
            direct = gains[names.proportional] + gains[names.feed_forward]
            gains[names.integral] = direct / self._trim_time
        return {name: gains[name] for name in names if name in gains}

    def _starts(self, plants: Plants) -> Iterator[Array]:
        """The best point under the gentle penalty, and then the samples nearest to the margins."""

        def ranked(penalty: float) -> Array:
            order = self._costs(self._samples, plants, penalty).argsort()
            return np.asarray(self._samples[order])

        found = [self._descend(start, plants, _GENTLE) for start in ranked(_GENTLE)[:_STARTS]]
        yield min(found, key=lambda each: each.cost).point
        yield from ranked(_STRICT)[:_RETRIES]

    def _descend(self, start: Array, plants: Plants, penalty: float) -> _Choice:
        standing = math.inf

        def choose(points: Array) -> Steps[_Choice]:
            nonlocal standing
            yield
            costs = self._costs(points, plants, penalty, standing + 1e-9)
            best = int(costs.argmin())
            standing = costs[best]
            return _Choice(points[best], not best, costs[best])

        return finish(pattern_search(choose, self._lattice, start, _STRIDES, _MOVES))

    def _costs(
        self, points: Array, plants: Plants, penalty: float, to_beat: float = math.inf
    ) -> Array:
        """A point that cannot win even with full margins is spared the check of them."""
        trial = {**self._values, **self._at(points)}
        paths = self._law.paths(self._axis, trial, plants.air, plants.s)
        nominal = Paths(*(p[..., :NOMINAL, :] if np.ndim(p) > 1 else p for p in paths))
        cost, excess = _cost(self._axis, nominal, plants.take(slice(NOMINAL)))
        costs = np.asarray(cost @ (0.6, 0.2, 0.2) + 10 * excess[:, 0])
        hopeful = ~(costs > to_beat)
        paths = Paths(*(p[hopeful] if np.ndim(p) > 2 else p for p in paths))
        costs[hopeful] += penalty * np.maximum(_SPARE - _robustness(paths, plants).min(axis=-1), 0)
        return costs


def design(law: Law, axis: int, values: Values, plants: Plants) -> dict[str, float] | None:
    """The axis's gains, or None if none were found that keep the margins on every plant."""
    times = _TRIM_TIMES[:1] if axis == YAW else _TRIM_TIMES
    return next(filter(None, (_design(law, axis, values, plants, time) for time in times)), None)


def _design(
    law: Law, axis: int, values: Values, plants: Plants, trim_time: float
) -> dict[str, float] | None:
    """The search looks at a few plants. Those that its result fails on are added, until none does.
    If no gains keep their share with the pitot failed, those plants are let go.
    """
    search, active = _Search(law, axis, values, plants, trim_time), list(range(NOMINAL))
    for _ in range(_MOST_ROUNDS):
        if (gains := search.gains(plants.take(active))) is None:
            break
        found = robustness(law, axis, {**values, **gains}, plants)
        if found.min() >= 1:
            return gains
        active += np.argsort(found)[:2].tolist()
    if plants.failed[active].any():
        return _design(law, axis, values, plants.take(~plants.failed), trim_time)
    return None
