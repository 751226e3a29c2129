"""Whether a course keeps clear of a fence.

The distance to a fence changes no faster than one moves along the course. So a stretch is clear
if its middle has half its length to spare, and only the other stretches need to be halved.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from l2f_ros.core.fences import FENCE_MARGIN, Fence
from l2f_ros.core.signals import Array
from l2f_ros.guidance.course import Point, Segment

_BATCH = 128  # stretches at a time: in flight, a long array operation would hold up a frame


def first_breach(segments: Sequence[Segment], fences: Sequence[Fence]) -> tuple[int, Point] | None:
    """The number of a fence, and a point of the course that is within its margin."""
    path = _Path(segments)
    for index, fence in enumerate(fences):
        corners = np.array(fence.points) @ (1, 1j)
        pending = [(np.array([path.length / 2]), path.length / 2)]
        while pending:
            middles, reach = pending.pop()
            points = path.points(middles)
            spare = _clearances(fence, corners, points) - FENCE_MARGIN
            if spare.min() < 0:
                worst = points[spare.argmin()]
                return index, (float(worst.real), float(worst.imag))
            if reach > FENCE_MARGIN / 4:
                halves = (middles[spare < reach, None] + (-reach / 2, reach / 2)).ravel()
                pending += [
                    (halves[k : k + _BATCH], reach / 2) for k in range(0, len(halves), _BATCH)
                ]
    return None


class _Path:
    """`Segment.point` for many distances along the whole course. A point is north + j east."""

    def __init__(self, segments: Sequence[Segment]) -> None:
        rows = np.array([(*s.start, s.heading, s.curvature, s.length) for s in segments])
        self._starts = rows[:, 0] + 1j * rows[:, 1]
        self._headings, self._curvatures, lengths = rows[:, 2:].T
        self._before = np.cumsum(lengths) - lengths
        self.length = float(lengths.sum())

    def points(self, distances: Array) -> Array:
        index = np.searchsorted(self._before, distances, side="right") - 1
        along = distances - self._before[index]
        half_turn = self._curvatures[index] * along / 2
        chord = along * np.sinc(half_turn / np.pi)
        points: Array = self._starts[index] + chord * np.exp(
            1j * (self._headings[index] + half_turn)
        )
        return points


def _clearances(fence: Fence, corners: Array, points: Array) -> Array:
    """`Fence.clearance` of many points."""
    if fence.radius:
        depth = fence.radius - np.abs(points - corners[0])
    else:
        edges = np.roll(corners, -1) - corners
        sides, turned = np.abs(edges), np.exp(-1j * np.angle(edges))
        offsets = points[:, None] - corners
        local = offsets * turned  # along each edge, and to its right
        beyond = local.real - np.clip(local.real, 0, sides)
        nearest = np.sqrt((beyond**2 + local.imag**2).min(axis=1))
        # A ray to the north crosses an odd number of edges if it starts inside.
        east = offsets.imag < 0
        crossings = (east != np.roll(east, -1, axis=1)) & (local.imag * edges.imag > 0)
        depth = np.where(crossings.sum(axis=1) % 2, nearest, -nearest)
    return np.asarray(depth if fence.inclusion else -depth)
