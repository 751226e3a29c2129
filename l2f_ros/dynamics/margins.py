"""Stability and its margins, from a loop's frequency response.

The loop is closed as 1 / (1 + loop). Frequency is the last dimension of every array, and the
dimensions before it may hold many loops at once.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from l2f_ros.core.signals import Array, Response

GAIN_MARGIN = 6.0  # dB
PHASE_MARGIN = math.radians(45)
STANDARD_ERRORS = 2.0
"""The margins are to hold on every plant within so many of the estimate."""
DECIBELS = 20 / math.log(10)
"""In one unit of ln|loop|."""


class Margins(NamedTuple):
    """Each is a number, or an array for many loops. All are zero if the loop may be unstable."""

    gain: Any = 0.0  # dB, up or down
    phase: Any = 0.0  # rad, of lag or lead
    delay: Any = 0.0  # s


_LARGEST = Margins(40.0, math.pi, 1.0)  # of a loop that never crosses


def is_stable(characteristic: Response, order: int = 0) -> NDArray[np.bool_]:
    """Mikhailov's criterion, for a function that is zero at each pole of the closed loop.

    It must grow as s^order at the last frequency. If it has no zero in the right half-plane, its
    phase starts at zero and ends at `order` quarter turns.
    """
    start = np.angle(characteristic[..., 0])
    turned = np.angle(characteristic[..., 1:] * characteristic[..., :-1].conj()).sum(axis=-1)
    ends_well = np.abs(start + turned - order * math.pi / 2) < math.pi
    return np.asarray((np.abs(start) < math.pi / 2) & ends_well)


def margins(
    loop: Response, frequencies: Array, stable: Any, gain_spread: Any = 0.0, phase_spread: Any = 0.0
) -> Margins:
    """The least gain, phase and delay margins over every crossing, for a loop that is `stable`.

    The true loop may differ by `gain_spread` in ln|loop| and by `phase_spread` in phase, each a
    number or one for each frequency. The margins are then the least over all such loops. Between
    two `frequencies`, in rad/s, the loop is taken as a straight line on the Nichols chart.
    """
    chart = _Chart.of(loop, gain_spread, phase_spread)
    unity = _Places(chart.gain[:, :-1], chart.gain[:, 1:], chart.gain_spread)
    lead = _wrapped(unity.along(chart.phase[:, :-1], chart.turned))
    off, at = unity.values(chart.phase_spread), unity.frequencies(frequencies)
    least = np.array(
        [
            chart.gain_margins(),
            unity.least(np.abs(lead) - off, _LARGEST.phase),
            unity.least((lead % math.tau - off) / at, _LARGEST.delay),
        ]
    ).reshape(3, *loop.shape[:-1])
    return Margins(*np.where(stable & (least > 0).all(axis=0), least, 0.0))


def gain_margin(loop: Response) -> Array:
    """That of `margins` alone, in dB, for a loop that is exact and is taken to be stable."""
    rows = loop.reshape(-1, loop.shape[-1])
    # Only a step that meets the real axis can count, and those are few.
    at, steps = np.nonzero(rows.imag[:, :-1] * rows.imag[:, 1:] <= 0)
    ends = np.column_stack([rows[at, steps], rows[at, steps + 1]])
    least = np.full(len(rows), _LARGEST.gain)
    np.minimum.at(least, at, _Chart.of(ends, 0.0, 0.0).gain_margins())
    return least.reshape(loop.shape[:-1])


def clearance(
    loop: Response, tip: float, stronger: Any = 0.0, weaker: Any = 0.0, off: Any = 0.0
) -> Array:
    """How far the loop stays from instability, when its gain and its phase are both in error.

    At 1 it just tolerates `tip` dB, or PHASE_MARGIN, or a proportional mix of the two: a diamond on
    the Nichols chart. The plant may also be `stronger` or `weaker` by these logarithms, and `off`
    in phase. The loop can still cut the diamond's tip between two frequencies, so a caller either
    lengthens the tip or checks `gain_margin` too.
    """
    signed = np.log(np.abs(loop) + 1e-12)
    gain = np.maximum(np.maximum(signed - weaker, -stronger - signed), 0)
    phase = np.maximum(math.pi - np.abs(np.angle(loop)) - off, 0)
    at_points = gain * (DECIBELS / tip) + phase / PHASE_MARGIN
    # Between two frequencies the gain may reach 1, give or take its spread.
    edges = signed + stronger
    before, after = edges[..., :-1], edges[..., 1:]
    step = np.abs(before) / (np.abs(before - after) + 1e-12)
    crossing = (phase[..., :-1] + step * np.diff(phase)) / PHASE_MARGIN
    between = np.where(before * after < 0, crossing, at_points[..., 1:])
    nearest: Array = np.minimum(between, at_points[..., :-1]).min(axis=-1)
    return nearest


class _Chart(NamedTuple):
    """Loops on the Nichols chart, one in each row."""

    gain: Array  # ln|loop|
    phase: Array  # from the critical point, within half a turn
    turned: Array  # the phase at the end of each step in frequency, going on from its start
    gain_spread: Array
    phase_spread: Array

    @classmethod
    def of(cls, loop: Response, gain_spread: Any, phase_spread: Any) -> _Chart:
        rows = loop.reshape(-1, loop.shape[-1])
        gain, phase = np.log(np.abs(rows) + 1e-12), np.angle(-rows)
        turned = phase[:, :-1] + _wrapped(phase[:, 1:] - phase[:, :-1])
        spreads = (np.full(rows.shape, each) for each in (gain_spread, phase_spread))
        return cls(gain, phase, turned, *spreads)

    def gain_margins(self) -> Array:
        opposed = _Places(self.phase[:, :-1], self.turned, self.phase_spread)
        room = np.abs(opposed.values(self.gain)) - opposed.values(self.gain_spread)
        return opposed.least(DECIBELS * room, _LARGEST.gain)


def _wrapped(angle: Array) -> Array:
    return np.asarray(angle - math.tau * np.rint(angle / math.tau))


class _Places:
    """The corners and the ends of the stretches in which a curve is within `spread` of zero.

    The curve runs straight from `before` to `after` over each step in frequency. With no spread,
    the places are its crossings.
    """

    def __init__(self, before: Array, after: Array, spread: Array) -> None:
        self._count = len(before)
        rows, steps = np.nonzero(np.abs(before) <= spread[:, :-1])
        places = [(rows, steps, np.zeros(len(rows)))]
        for bound in (spread, -spread) if spread.any() else (spread,):
            first, second = before - bound[:, :-1], after - bound[:, 1:]
            at = rows, steps = np.nonzero(first * second < 0)
            places.append((rows, steps, first[at] / (first[at] - second[at])))
        self._rows, self._steps, self._shares = map(np.concatenate, zip(*places, strict=True))

    def along(self, before: Array, after: Array) -> Array:
        """Another curve's value at each place, from those at the ends of each step."""
        first, second = before[self._rows, self._steps], after[self._rows, self._steps]
        return np.asarray(first + self._shares * (second - first))

    def values(self, curve: Array) -> Array:
        """The same, from its value at each frequency."""
        return self.along(curve, curve[:, 1:])

    def frequencies(self, grid: Array) -> Array:
        """Of each place."""
        return np.asarray(np.interp(self._steps + self._shares, np.arange(len(grid)), grid))

    def least(self, values: Array, largest: float) -> Array:
        """For each loop, the least of its places' values."""
        least = np.full(self._count, largest)
        np.minimum.at(least, self._rows, values)
        return least
