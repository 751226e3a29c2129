"""Designing an axis's gains in flight: where the search starts, and how it judges a point."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from l2f_ros.control.governor import MAX_FREQUENCY, MIN_FREQUENCY
from l2f_ros.control.scheduling.axis import Axis, AxisGains
from l2f_ros.control.scheduling.corners import corners
from l2f_ros.control.scheduling.cost import Cost, Wishes
from l2f_ros.control.scheduling.open_loop import OpenLoop
from l2f_ros.core.signals import FRAME_TIME, Array
from l2f_ros.dynamics.axes import PITCH
from l2f_ros.dynamics.search import Lattice, Steps, pattern_search

_BANDWIDTH_TIMES_LAG = 2.0  # beyond this L1 gains little, and trusts the servo's model too far
_CAUTIOUS_BANDWIDTHS_TIMES_LAG = (0.09, 0.4)
_LEAST_RATE_GAIN = 0.5  # 1/s

_STEPS = np.array([0.08, 0.03, 0.15, 0.15, 0.1])
_LOWEST = np.array([2 * math.log(MIN_FREQUENCY), 0.0, math.log(0.5), 0.0, 0.0])
_HIGHEST = np.array([2 * math.log(MAX_FREQUENCY), 4.0, math.log(40.0), 2.4, 1.0])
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
        for point in _first_guesses(loop.axis, search.least_stable):
            found = yield from search.descend(point, (4, 2, 1), 8)
            if best is None or found.cost < best.cost:
                best = found
        if best is not None and best.clearance:
            break
    assert best is not None
    return best


def _searches(loop: OpenLoop, wishes: Wishes) -> list[_Search]:
    """The search to try first, and the one to fall back on."""
    others = [OpenLoop(axis, loop.adaptation) for axis in corners(loop.axis)]
    cautious = [_Search([loop, *others], wishes)] if others else []
    return [*cautious, _Search([loop], wishes)]


def _first_guesses(axis: Axis, least_stable: Axis) -> Array:
    """Two points that cross over well below the lag's frequency.

    An axis that diverges is held by its attitude gain, or by its rate gain through the heave. The
    second takes less of the phase, and so takes the place of the point that leans on L1.
    """
    lag = axis.lag + FRAME_TIME
    excess = least_stable.stiffness - least_stable.damping * least_stable.heave
    rate_gain = max(axis.damping, 0.0) + 0.4 / lag
    stiffness = rate_gain * min(0.15 / lag, rate_gain / 2) * (0.2 if axis.holds_flow else 1)
    stiffness = max(stiffness, 2 * excess)
    second = [math.log(0.6 * stiffness), 0.15, math.log(1.2 / lag), 0.4, 0.5]
    if axis.index == PITCH and excess > 0:
        added = 0.2 / lag + 1.2 * excess / axis.heave
        second = [math.log(added), added * lag, math.log(0.05 / lag), 0.0, 0.0]
    return np.array([[math.log(stiffness), 0.4, math.log(0.1 / lag), 0.0, 0.5], second])


class _Search:
    """The first loop is the model's. Any others, of its `corners`, must do passably."""

    def __init__(self, loops: list[OpenLoop], wishes: Wishes) -> None:
        self._loops, self.least_stable = loops, loops[-1].axis
        axis, cautious = loops[0].axis, len(loops) > 1
        self._cost = Cost(loops[0], wishes, cautious)
        # Were the least stable plant the true one, its gains would soon need a slow filter, which
        # would keep a fast one's last transient for seconds. Too slow a one never finds the trim.
        least, most = _CAUTIOUS_BANDWIDTHS_TIMES_LAG if cautious else (0.0, _BANDWIDTH_TIMES_LAG)
        steps, lowest, highest = _STEPS.copy(), _LOWEST.copy(), _HIGHEST.copy()
        highest[2] = min(_HIGHEST[2], math.log(wishes.bandwidth or most / axis.lag))
        lowest[2] = min(math.log(max(math.exp(lowest[2]), least / axis.lag)), highest[2])
        steps[4] *= axis.stiffness > 0  # only a stiffness that destabilises is cancelled
        self._lattice = Lattice(steps, lowest, highest)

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
            responses.append(loop.response(feedback, common) * (loop.axis.power / axis.power))
            cost += self._cost.of_corner(loop, responses[-1], feedback, common, attitude)
        cost[0] -= _WORTHWHILE
        # The cost cannot tell on which side of the critical point a loop passes.
        at, pairs = int(cost.argmin()), list(zip(self._loops, responses, strict=True))
        stable = all(loop.is_stable(each[at], common[at]) for loop, each in pairs)
        if not stable:
            yield
            allowed = np.all([loop.is_stable(each, common) for loop, each in pairs], axis=0)
            at = int(np.where(allowed, cost, math.inf).argmin())
            stable = bool(allowed[at])
        parts = (attitude, rate, bandwidth, smoothing, points[:, 4])
        gains = AxisGains(*[part.item(at) for part in parts])
        if not stable:
            return Design(gains, 0.0, points[at], True, math.inf)
        return Design(gains, max(clear.item(at), 1e-3), points[at], not at, cost.item(at))
