"""Choosing an axis's gains from the loop that they will make.

Of the gains that keep the margins, the best are those that give the least attitude error in
gusts for the least surface motion. The search is a pattern search on a lattice.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from l2f_ros.control._axis import PITCH, YAW, Axis, Gains, drift
from l2f_ros.control._margins import (
    FREQUENCIES,
    STANDARD_ERRORS,
    Adaptation,
    Loop,
    Response,
    clearance,
)
from l2f_ros.control.governor import DAMPING, MAX_FREQUENCY, MIN_FREQUENCY
from l2f_ros.core.signals import FRAME_TIME, Array

_Result = TypeVar("_Result")
Steps = Generator[None, None, _Result]
"""Work that pauses after each small step, so that it can be spread over frames."""

LARGEST_SPREADS = (math.log(1.25), math.log(3.0), math.radians(8))
"""How much stronger, weaker and off in phase a plant is allowed for. No gains could keep the
margins over all that an unlearned aircraft may be."""
LEAST_CLEARANCE = 2 / 3
"""4 dB and 30 degrees. An axis that cannot hold its attitude on full margins may go down to it."""

_TOLERABLE_ERROR = math.radians(2.0)  # RMS, in the gusts below
_LEAST_ATTITUDE_GAIN = 1.5  # 1/s: three times the course loop's,
_ATTITUDE_GAIN_TIMES_LAG = 0.2  # unless the lag forbids it
_GUST = 0.015  # rad RMS of surface that would cancel light gusts, with equal power in each octave
_KNOWN_INPUT = 0.15 * (FREQUENCIES > 2)  # of that power: the PTI, which L1 leaves alone
_FLOW_GUST = 0.015  # m/s: the intensity of the rate of a flow angle in light gusts, times airspeed
_RATE_ERROR = 0.01  # rad/s: of a gyro's bias and alignment, which only the attitude gain opposes
_MOTION_WEIGHT = 0.5  # halving the error is worth four times the surface motion,
_FREE_MOTION = 0.1  # and motion under this many rad/s hardly counts
_HARSH_MOTION = 0.7  # rad/s, where it begins to count as its square
_SATURATING_ERROR = 0.12  # rad: a smaller attitude error never asks for the whole travel
_FASTEST_POLE = 0.12  # times the lag: the instability that an unlearned aircraft may have
_PASSABLE = 0.55  # the clearance that is kept on such an aircraft
_BANDWIDTH_TIMES_LAG = 2.0  # beyond this L1 gains little, and trusts the servo's model too far
_CAUTIOUS_BANDWIDTH_TIMES_LAG = 0.4
_LEAST_RATE_GAIN = 0.5  # 1/s

_STEPS = np.array([0.08, 0.03, 0.15, 0.15, 0.1])
_LOWEST = np.array([2 * math.log(MIN_FREQUENCY), 0.0, math.log(0.5), 0.0, 0.0])
_HIGHEST = np.array([2 * math.log(MAX_FREQUENCY), 2.0, math.log(40.0), 2.4, 1.0])
_TRIES = 12  # of the best neighbours, to find a stable one
_MOVES = 2  # in one model period, while the margins are kept
_WORTHWHILE = 0.004  # of the cost: less is not worth a switch

_WHITE = FREQUENCIES * math.log(FREQUENCIES[1] / FREQUENCIES[0]) / math.pi
_RATE = (2 / FRAME_TIME * np.sin(FREQUENCIES * FRAME_TIME / 2)) ** 2
_OFFSETS = np.array([0.0, -1.0, 1.0])


@dataclass(frozen=True, slots=True)
class Wishes:
    """What the settings ask for. The margins come first."""

    adaptation: Adaptation = "bias_free"
    frequencies: tuple[float, float] = (MIN_FREQUENCY, MAX_FREQUENCY)
    bandwidth: float | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Design:
    """Gains, and where the search found them."""

    gains: Gains
    clearance: float
    """On the Nichols chart: 1 or more keeps the margins, and 0 may be unstable."""
    point: Array
    """ln(K K_a), added damping times lag, ln(bandwidth), ln(1 + smoothing in frames), share."""
    settled: bool
    cost: float


def improve(loop: Loop, wishes: Wishes, start: Design) -> Steps[Design]:
    """A few moves from `start`. If they lose some of its clearance, the search begins afresh."""
    found = yield from _searches(loop, wishes)[0].descend(start.point, 1, _MOVES)
    if found.clearance > 0.97 * min(start.clearance, 1):
        return found
    return (yield from explore(loop, wishes, found))


def explore(loop: Loop, wishes: Wishes, rival: Design | None = None) -> Steps[Design]:
    """Search from a PD law and from one that leans on L1: the cost has a valley near each.

    A `rival` that was found for the same loop stays, unless it is clearly worse.
    """
    best = rival and replace(rival, cost=rival.cost - 10 * _WORTHWHILE)
    for search in _searches(loop, wishes):
        for point in _first_guesses(search.least_stable):
            for stride in (4, 2, 1):
                found = yield from search.descend(point, stride, 8)
                point = found.point
            if best is None or found.cost < best.cost:
                best = found
        if best is not None and best.clearance:
            break
    assert best is not None
    return best


def finish(steps: Steps[_Result]) -> _Result:
    """Do all the steps now."""
    while True:
        try:
            next(steps)
        except StopIteration as done:
            result: _Result = done.value
            return result


def _searches(loop: Loop, wishes: Wishes) -> list[_Search]:
    """The search to try first, and the one to fall back on."""
    worst = _least_stable(loop.axis)
    cautious = [_Search([loop, Loop(worst, loop.adaptation)], wishes)] if worst else []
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

    def __init__(self, loops: list[Loop], wishes: Wishes) -> None:
        self._loops, self._wishes = loops, wishes
        loop, self.least_stable = loops[0], loops[-1].axis
        self._spreads = (
            np.minimum(loop.gain_spread, LARGEST_SPREADS[0]),
            np.minimum(loop.gain_spread, LARGEST_SPREADS[1]),
            np.minimum(loop.phase_spread, LARGEST_SPREADS[2]),
        )
        axis, bandwidth = loop.axis, _BANDWIDTH_TIMES_LAG
        if len(loops) > 1:
            # The second loop stands for the uncertainty. Were it the true one, the gains would soon
            # need a slow filter, which would keep a fast one's last transient for seconds.
            self._spreads, bandwidth = (0.0 * loop.gain_spread,) * 3, _CAUTIOUS_BANDWIDTH_TIMES_LAG
        self._highest = _HIGHEST.copy()
        self._highest[2] = min(_HIGHEST[2], math.log(bandwidth / axis.lag))
        self._moments = (_GUST * axis.power) ** 2 / len(FREQUENCIES)
        self._flow_gusts = _FLOW_GUST / axis.airspeed * _WHITE / (FREQUENCIES**2 + axis.heave**2)
        self._flow_gusts *= axis.index == PITCH

    def descend(self, point: Array, stride: int, moves: int) -> Steps[Design]:
        for _ in range(moves):
            yield
            found = self._best_neighbour(point, stride)
            point = found.point
            if found.settled:
                break
        return found

    def _best_neighbour(self, point: Array, stride: int) -> Design:
        """The best stable one of the points about `point`, itself included."""
        loops, axis = self._loops, self._loops[0].axis
        values = np.clip(point + stride * _OFFSETS[:, None] * _STEPS, _LOWEST, self._highest)
        grid = [values[:, i].reshape([3] + [1] * (5 - i)) for i in range(5)]
        stiffness, bandwidth = np.exp(grid[0]), np.exp(grid[2])
        added = grid[1] / (axis.lag + FRAME_TIME)
        rate_gain = np.maximum(axis.damping + added, _LEAST_RATE_GAIN + 0.5 * added)
        smoothing = FRAME_TIME * np.expm1(grid[3])
        share = grid[4] if axis.stiffness > 0 else grid[4][:1]
        feedback, common = loops[0].controller(stiffness, rate_gain, bandwidth, smoothing, share)
        responses = [loop.response(feedback, common) for loop in loops]
        clear = clearance(responses[0], *self._spreads)
        errors, motions = zip(
            *(
                self._performance(loop, response, feedback, common, stiffness / rate_gain)
                for loop, response in zip(loops, responses, strict=True)
            ),
            strict=True,
        )
        error, motion = errors[0], motions[0]
        # Each weight outranks what the terms after it can gain, so these act as constraints.
        cost = 30 * np.maximum(1 - clear, 0)
        if clear.min() < LEAST_CLEARANCE:
            cost += 200 * np.maximum(LEAST_CLEARANCE - clearance(responses[0], 0.0, 0.0, 0.0), 0)
        if axis.index != YAW:
            least = min(_LEAST_ATTITUDE_GAIN, _ATTITUDE_GAIN_TIMES_LAG / (axis.lag + FRAME_TIME))
            cost += 15 * np.maximum(np.log(least * rate_gain / stiffness)[..., 0], 0)
            cost += 15 * np.maximum(np.log((2 * DAMPING * least) ** 2 / stiffness)[..., 0], 0)
            cost += 15 * np.maximum(error - math.log(_TOLERABLE_ERROR), 0)
        for response in responses[1:]:
            cost += 10 * np.maximum(_PASSABLE - clearance(response, 0.0, 0.0, 0.0), 0)
        cost += (
            5 * self._unwanted(grid[0], grid[2])[..., 0]
            + sum(errors) / len(errors)
            + _MOTION_WEIGHT * motion
        )
        cost += np.exp(2 * motion) / _HARSH_MOTION**2
        cost.flat[0] -= _WORTHWHILE
        common = np.broadcast_to(common, responses[0].shape)
        stable = False
        for flat in np.argsort(cost, axis=None, kind="stable")[:_TRIES].tolist():
            at = np.unravel_index(flat, cost.shape)
            pairs = zip(loops, responses, strict=True)
            if stable := all(loop.is_stable(each[at], common[at]) for loop, each in pairs):
                break
        rate = rate_gain.item(at[1])
        gains = Gains(
            stiffness.item(at[0]) / rate,
            rate,
            bandwidth.item(at[2]),
            smoothing.item(at[3]),
            share.item(at[4]),
        )
        settled = not (stable and flat)
        return Design(
            gains,
            max(float(clear[at]), 1e-3) * stable,
            values[at, range(5)],
            settled,
            float(cost[at]) if stable else math.inf,
        )

    def _performance(
        self,
        loop: Loop,
        response: Response,
        feedback: list[Response],
        common: Response,
        attitude_gain: Array,
    ) -> tuple[Array, Array]:
        """The logarithms of the RMS error and of the RMS surface rate."""
        axis = loop.axis
        sensitivity = 1 / _power(1 + response)
        angle, rate, flow = axis.noise
        if axis.index == YAW:
            noise = _power(feedback[0] + feedback[2]) * flow**2
        else:
            noise = _power(feedback[0]) * angle**2 + _power(feedback[2]) * flow**2
        noise = (noise + _power(feedback[1]) * rate**2) * (_WHITE * FRAME_TIME / axis.power**2)
        # A flow angle's gust makes a moment, less what feeding that angle back takes away.
        uncancelled = _power(axis.stiffness - feedback[2] * common * loop.actuator)
        moments = self._moments + uncancelled * self._flow_gusts
        known = self._moments * _KNOWN_INPUT * _power(common)
        error = (sensitivity * (moments + known)) @ _power(loop.to_angle)
        if axis.index != YAW:
            error += (_RATE_ERROR / attitude_gain[..., 0]) ** 2
        surface = _power(response) * (moments / axis.power**2) + noise * _power(common)
        motion = (sensitivity * surface) @ _RATE + _FREE_MOTION**2
        return 0.5 * np.log(error), 0.5 * np.log(motion)

    def _unwanted(self, log_stiffness: Array, log_bandwidth: Array) -> Array:
        """How far the gains lie outside the settings, or the surfaces' travel."""
        axis, wishes = self._loops[0].axis, self._wishes
        low, high = (2 * math.log(frequency) for frequency in wishes.frequencies)
        high = max(min(high, math.log(axis.power * axis.travel / _SATURATING_ERROR)), low)
        outside: Array = np.maximum(np.maximum(low - log_stiffness, log_stiffness - high), 0)
        if wishes.bandwidth is not None:
            return outside + np.abs(log_bandwidth - math.log(wishes.bandwidth))
        return outside


def _power(response: Response) -> Array:
    return response.real**2 + response.imag**2
