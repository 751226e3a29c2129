"""Control allocation over any set of effectors, within their limits."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from l2f_ros.aircraft import Aircraft
from l2f_ros.signals import Array

_PRIORITIES = (1.0, 1.0, 0.3)  # roll, pitch and yaw, where not all can be had
_REGULARISATION = 1e-4 * np.eye(3)


class Allocator:
    """The redistributed, weighted pseudo-inverse.

    It finds the smallest deflections, as fractions of travel, that meet the demand. An effector
    that would pass a bound is held there and the others make up for it. An axis that no effector
    is meant for, such as the yaw of a flying wing, is left free.
    """

    def __init__(self, aircraft: Aircraft) -> None:
        self._travel = np.array([e.reach for e in aircraft.effectors])
        self._priorities = np.array(_PRIORITIES) * aircraft.mixer().any(axis=1)

    def allocate(
        self,
        effectiveness: Array,
        demand: Sequence[float],
        lows: Sequence[float],
        highs: Sequence[float],
    ) -> list[float]:
        """Deflections d within the bounds for which `effectiveness @ d` is nearest `demand`."""
        matrix = effectiveness * self._travel
        weights = self._priorities / (np.sqrt((matrix * matrix).sum(axis=1)) + 1e-9)
        matrix *= weights[:, None]
        remaining = weights * demand
        held: dict[int, float] = {}
        while True:
            multipliers = np.linalg.solve(matrix.dot(matrix.T) + _REGULARISATION, remaining)
            wanted = (multipliers.dot(matrix) * self._travel).tolist()
            excesses = [
                (max(low - value, value - high), index)
                for index, (value, low, high) in enumerate(zip(wanted, lows, highs, strict=True))
                if index not in held and not low <= value <= high
            ]
            if not excesses:
                return [held.get(index, value) for index, value in enumerate(wanted)]
            _, index = max(excesses)
            held[index] = lows[index] if wanted[index] < lows[index] else highs[index]
            remaining -= matrix[:, index] * (held[index] / self._travel[index])
            matrix[:, index] = 0.0
