"""The search for gains: a pattern search on a lattice, which can pause between its small steps."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Generator, Sequence
from functools import cache
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from l2f_ros.core.signals import Array


class Choice(Protocol):
    """The best of some points."""

    @property
    def point(self) -> Array: ...

    @property
    def settled(self) -> bool:
        """Whether it is the first of them, which is where the search already stood."""


_Result = TypeVar("_Result")
_Chosen = TypeVar("_Chosen", bound=Choice)
Steps = Generator[None, None, _Result]
"""Work that pauses after each small step, so that it can be spread over frames."""


class Lattice(NamedTuple):
    """The points that may be tried. A coordinate whose step is zero stays as it is."""

    steps: Array
    lowest: Array
    highest: Array

    def around(self, point: Array, stride: int) -> Array:
        """The point itself, and then its neighbours at `stride` steps: (points, coordinates)."""
        moves = _moves(tuple(self.steps.tolist()))
        return np.asarray(np.clip(point + stride * moves, self.lowest, self.highest))


def pattern_search(
    choose: Callable[[Array], Steps[_Chosen]],
    lattice: Lattice,
    point: Array,
    strides: Sequence[int],
    moves: int,
) -> Steps[_Chosen]:
    """At each stride in turn, move to the best neighbour until none is better, or `moves` times."""
    for stride in strides:
        for _ in range(moves):
            found = yield from choose(lattice.around(point, stride))
            point = found.point
            if found.settled:
                break
    return found


def finish(steps: Steps[_Result]) -> _Result:
    """Do all the steps now."""
    while True:
        try:
            next(steps)
        except StopIteration as done:
            result: _Result = done.value
            return result


@cache
def _moves(steps: tuple[float, ...]) -> Array:
    """No move, then every move in one coordinate or in two. Two can follow a constraint."""
    moves = itertools.product(*((0.0, -step, step) if step else (0.0,) for step in steps))
    return np.array(sorted((m for m in moves if np.count_nonzero(m) <= 2), key=np.count_nonzero))
