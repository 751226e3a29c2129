"""Designing an axis's gains in flight: where the search starts, and how it judges a point."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from l2f_ros.control.governor import MAX_FREQUENCY, MIN_FREQUENCY
from l2f_ros.control.scheduling.axis import Axis, AxisGains, drift
from l2f_ros.control.scheduling.cost import Cost, Wishes
from l2f_ros.control.scheduling.open_loop import OpenLoop
from l2f_ros.core.signals import FRAME_TIME, Array
from l2f_ros.dynamics.axes import PITCH, YAW
from l2f_ros.dynamics.margins import STANDARD_ERRORS
from l2f_ros.dynamics.search import Lattice, Steps, pattern_search

_FASTEST_POLE = 0.12  # times the lag: the instability that an unlearned aircraft may have
_BANDWIDTH_TIMES_LAG = 2.0  # beyond this L1 gains little, and trusts the servo's model too far
_CAUTIOUS_BANDWIDTH_TIMES_LAG = 0.4
_LEAST_RATE_GAIN = 0.5  # 1/s

_STEPS = np.array([0.08, 0.03, 0.15, 0.15, 0.1])
_LOWEST = np.array([2 * math.log(MIN_FREQUENCY), 0.0, math.log(0.5), 0.0, 0.0])
_HIGHEST = np.array([2 * math.log(MAX_FREQUENCY), 2.0, math.log(40.0), 2.4, 1.0])
_TRIES = 5  # of the best neighbours, to find a stable one
_MOVES = 2  # in one model period, while the margins are kept
_WORTHWHILE = 0.004  # of the cost: less is not worth a switch


@dataclass(frozen=True, slots=True, eq=False)
class Design:
    """Gains, and where the search found them."""

    gains: AxisGains
    clearance: float
    """On the Nichols chart: 1 or more keeps the margins, and 0 may be unstable."""
    point: Array
    """ln(K K_a), added damping times lag, ln(bandwidth), ln(1 + smoothing in frames), share."""
    settled: bool
    cost: float


def improve(loop: OpenLoop, wishes: Wishes, start: Design) -> Steps[Design]:
    """A few moves from `start`. If they lose much of its clearance, the search begins afresh."""
    search = _searches(loop, wishes)[0]
    found = yield from search.descend(start.point, (1,), _MOVES)
    if 0 < found.clearance < 0.97 * min(start.clearance, 1):
        found = yield from search.descend(found.point, (2,), 3 * _MOVES)
    if found.clearance > 0.7 * min(start.clearance, 1):
        return found
    return (yield from explore(loop, wishes, found))


def explore(loop: OpenLoop, wishes: Wishes, rival: Design | None = None) -> Steps[Design]:
    """Search from a PD law and from one that leans on L1: the cost has a valley near each.

    A `rival` that was found for the same loop stays, unless it is clearly worse.
    """
    best = rival and replace(rival, cost=rival.cost - 10 * _WORTHWHILE)
    for search in _searches(loop, wishes):
        for point in _first_guesses(search.least_stable):
            found = yield from search.descend(point, (4, 2, 1), 8)
            if best is None or found.cost < best.cost:
                best = found
        if best is not None and best.clearance:
            break
    assert best is not None
    return best


def _searches(loop: OpenLoop, wishes: Wishes) -> list[_Search]:
    """The search to try first, and the one to fall back on."""
    worst = _least_stable(loop.axis)
    cautious = [_Search([loop, OpenLoop(worst, loop.adaptation)], wishes)] if worst else []
    return [*cautious, _Search([loop], wishes)]


def _least_stable(axis: Axis) -> Axis | None:
    """The pitch axis at its least stable within the bounds, as far as its lag can be flown.

    Gains that count on the airframe's help would lose an aircraft whose centre of gravity is too
    far aft. None if that is hardly another plant.
    """
    if axis.index != PITCH:
        return None
    pole = _FASTEST_POLE / (axis.lag + FRAME_TIME)
    most = (pole + axis.damping) * (pole + axis.heave)
    stiffness = min(axis.stiffness + STANDARD_ERRORS * math.sqrt(abs(axis.covariance[0, 0])), most)
    worst = replace(axis, stiffness=max(axis.stiffness, stiffness))
    return worst if drift(axis, worst) > 0.3 else None


def _first_guesses(axis: Axis) -> Array:
    """Two points that cross over well below the lag's frequency."""
    lag = axis.lag + FRAME_TIME
    rate_gain = max(axis.damping, 0.0) + 0.4 / lag
    stiffness = rate_gain * min(0.15 / lag, rate_gain / 2) * (0.2 if axis.index == YAW else 1)
    stiffness = max(stiffness, 2 * (axis.stiffness - axis.damping * axis.heave))
    return np.array(
        [
            [math.log(stiffness), 0.4, math.log(0.1 / lag), 0.0, 0.5],
            [math.log(0.6 * stiffness), 0.15, math.log(1.2 / lag), 0.4, 0.5],
        ]
    )


class _Search:
    """The first loop is the model's. A second, of the least stable plant, must do passably."""

    def __init__(self, loops: list[OpenLoop], wishes: Wishes) -> None:
        self._loops, self.least_stable = loops, loops[-1].axis
        axis, cautious = loops[0].axis, len(loops) > 1
        self._cost = Cost(loops[0], wishes, cautious)
        # Were the second plant the true one, its gains would soon need a slow filter, which would
        # keep a fast one's last transient for seconds.
        bandwidth = _CAUTIOUS_BANDWIDTH_TIMES_LAG if cautious else _BANDWIDTH_TIMES_LAG
        steps, highest = _STEPS.copy(), _HIGHEST.copy()
        highest[2] = min(_HIGHEST[2], math.log(wishes.bandwidth or bandwidth / axis.lag))
        steps[4] *= axis.stiffness > 0  # only a stiffness that destabilises is cancelled
        self._lattice = Lattice(steps, _LOWEST, highest)

    def descend(self, point: Array, strides: tuple[int, ...], moves: int) -> Steps[Design]:
        return pattern_search(self._choose, self._lattice, point, strides, moves)

    def _choose(self, points: Array) -> Steps[Design]:
        """The best stable one of these points. The search stands on the first."""
        yield
        model, axis = self._loops[0], self._loops[0].axis
        stiffness, bandwidth = np.exp(points[:, :1]), np.exp(points[:, 2:3])
        added = points[:, 1:2] / (axis.lag + FRAME_TIME)
        rate = np.maximum(axis.damping + added, _LEAST_RATE_GAIN + 0.5 * added)
        attitude, smoothing = stiffness / rate, FRAME_TIME * np.expm1(points[:, 3:4])
        feedback, common = model.controller(stiffness, rate, bandwidth, smoothing, points[:, 4:])
        responses = [model.response(feedback, common)]
        cost, clear = self._cost.of_model(model, responses[0], feedback, common, attitude)
        cost += self._cost.of_gains(stiffness, attitude, bandwidth)
        for loop in self._loops[1:]:
            yield
            responses.append(loop.response(feedback, common))
            cost += self._cost.of_least_stable(loop, responses[1], feedback, common, attitude)
        cost[0] -= _WORTHWHILE
        stable = False
        for at in np.argsort(cost, kind="stable")[:_TRIES].tolist():
            pairs = zip(self._loops, responses, strict=True)
            if stable := all(loop.is_stable(each[at], common[at]) for loop, each in pairs):
                break
        parts = (attitude, rate, bandwidth, smoothing, points[:, 4])
        gains = AxisGains(*[part.item(at) for part in parts])
        if not stable:
            return Design(gains, 0.0, points[at], True, math.inf)
        return Design(gains, max(clear.item(at), 1e-3), points[at], not at, cost.item(at))
