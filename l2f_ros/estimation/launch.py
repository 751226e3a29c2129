"""Telling a take-off from free flight."""

from __future__ import annotations

import math

from l2f_ros.core.signals import Vector3

_RESTING = 1.0  # m/s over the ground
CLEAR_HEIGHT = 10.0  # m above or below the place where flying speed was reached
_LONGEST = 20.0  # s at flying speed, for a flight that stays low


class Launch:
    """Lasts from rest until the aircraft is clear of the ground.

    Wheels, a rail or a hand bear on it meanwhile, and the pitot lags the acceleration. A filter
    that took that for flight would be sure of a wrong wind, and then blame the pitot.
    """

    def __init__(self) -> None:
        self.under_way = self.seen = False
        self._rise = self._time = 0.0

    def step(self, velocity: Vector3 | None, time: float, *, fast: bool, flying: bool) -> None:
        """`fast` is at flying speed, which a wind may give. `flying` is as the filter believes."""
        resting = velocity is not None and math.hypot(*velocity) < _RESTING
        if resting and not (fast and flying):
            self.under_way = self.seen = True
        if not self.under_way:
            return
        if resting or not fast:
            self._rise = self._time = 0.0
            return
        self._rise -= velocity[2] * time if velocity else 0.0
        self._time += time
        self.under_way = abs(self._rise) < CLEAR_HEIGHT and self._time < _LONGEST
