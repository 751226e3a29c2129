"""Control allocation over any set of effectors, within their limits."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from operator import mul

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.filters import clip
from l2f_ros.core.signals import Vector3

_PRIORITIES = (1.0, 1.0, 0.3)  # roll, pitch and yaw, where not all can be had
_REGULARISATION = 1e-4
_UNITS = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)


class Allocator:
    """The redistributed, weighted pseudo-inverse.

    It finds the smallest deflections, as fractions of travel, that meet the demand. An effector
    that would pass a bound is held there and the others make up for it. An axis that no effector
    is meant for, such as the yaw of a flying wing, is left free. An effector that is meant for
    no axis, such as a flap, stays as near to zero as its bounds allow.

    An axis is also left free once all of its own effectors are held. The side effects of the
    others would do harm: a rudder's own roll is opposite to that of the sideslip that it makes.

    It runs on the critical path, where plain floats are several times quicker than numpy.
    """

    def __init__(self, aircraft: Aircraft) -> None:
        self._travel = [e.reach for e in aircraft.effectors]
        self._held = [index for index, e in enumerate(aircraft.effectors) if not e.steers]
        self._own = [set(shares.nonzero()[0].tolist()) for shares in aircraft.moments()]
        served = zip(_PRIORITIES, aircraft.moments(), strict=True)
        self._priorities = [priority if shares.any() else 0.0 for priority, shares in served]
        self._direction: list[float] = []  # the effectiveness that `_inverse` is of, at length 1
        self._inverse: list[Vector3] = []

    def unbounded(self, effectiveness: Sequence[float], demand: Sequence[float]) -> list[float]:
        """What `allocate` gives while no bound is reached. `effectiveness` is row after row.

        Between two models it only scales with the dynamic pressure, so its inverse is kept.
        """
        size, count = math.hypot(*effectiveness) or 1.0, len(self._travel)
        direction = [each / size for each in effectiveness]
        if not (self._direction and math.dist(direction, self._direction) < 1e-12):
            matrix = direction[:count], direction[count:-count], direction[-count:]
            bounds = [-math.inf] * count, [math.inf] * count
            columns = [self.allocate(matrix, unit, *bounds) for unit in _UNITS]
            self._direction, self._inverse = direction, list(zip(*columns, strict=True))
        x, y, z = demand
        return [(a * x + b * y + c * z) / size for a, b, c in self._inverse]

    def allocate(
        self,
        effectiveness: Iterable[Sequence[float]],
        demand: Sequence[float],
        lows: Sequence[float],
        highs: Sequence[float],
    ) -> list[float]:
        """Deflections d within the bounds for which `effectiveness @ d` is nearest `demand`."""
        travel = self._travel
        roll, pitch, yaw = [list(map(mul, row, travel)) for row in effectiveness]
        deflections, (x, y, z) = [0.0] * len(travel), demand
        for index in self._held:
            deflections[index] = clip(0.0, lows[index], highs[index])
            share = deflections[index] / travel[index]
            x, y, z = x - roll[index] * share, y - pitch[index] * share, z - yaw[index] * share
            roll[index] = pitch[index] = yaw[index] = 0.0
        u = self._priorities[0] / (math.hypot(*roll) + 1e-9)
        v = self._priorities[1] / (math.hypot(*pitch) + 1e-9)
        w = self._priorities[2] / (math.hypot(*yaw) + 1e-9)
        columns = [(u * a, v * b, w * c) for a, b, c in zip(roll, pitch, yaw, strict=True)]
        x, y, z = u * x, v * y, w * z
        free = dict(enumerate(columns))
        for index in self._held:
            del free[index]
        while True:
            i, j, k = _multipliers(free.values(), x, y, z)
            excess, worst = 0.0, None
            for index, (a, b, c) in free.items():
                deflections[index] = value = (a * i + b * j + c * k) * travel[index]
                if not lows[index] <= value <= highs[index]:
                    over = max(lows[index] - value, value - highs[index])
                    if not over < excess:
                        excess, worst = over, index
            if worst is None:
                return deflections
            bound = lows[worst] if deflections[worst] < lows[worst] else highs[worst]
            deflections[worst], share = bound, bound / travel[worst]
            a, b, c = free.pop(worst)
            u, v, w = [not own.isdisjoint(free) for own in self._own]
            x, y, z = u * (x - a * share), v * (y - b * share), w * (z - c * share)
            free = {index: (u * a, v * b, w * c) for index, (a, b, c) in free.items()}


def _multipliers(columns: Iterable[Vector3], x: float, y: float, z: float) -> Vector3:
    """(B B^T + regularisation I)^-1 (x, y, z) for the B with these columns, by L D L^T."""
    aa = bb = cc = _REGULARISATION
    ab = ac = bc = 0.0
    for a, b, c in columns:
        aa, ab, ac = aa + a * a, ab + a * b, ac + a * c
        bb, bc, cc = bb + b * b, bc + b * c, cc + c * c
    second, third = ab / aa, ac / aa
    bb, bc, y = bb - second * ab, bc - second * ac, y - second * x
    k = (z - third * x - bc / bb * y) / (cc - third * ac - bc * bc / bb)
    j = (y - bc * k) / bb
    return (x - ab * j - ac * k) / aa, j, k
