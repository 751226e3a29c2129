"""Tells a change of configuration from a change of the aircraft."""

from __future__ import annotations

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import State

_LEAST_MOVE = 0.02  # rad: more than a position sensor's noise


class FlapWatch:
    """Follows the effectors that steer no axis."""

    def __init__(self, aircraft: Aircraft) -> None:
        self._count = len(aircraft.effectors)
        self._positions = {i: 0.0 for i, e in enumerate(aircraft.effectors) if not e.steers}

    def moved(self, state: State) -> bool:
        """Whether one has moved since this was last true."""
        if not self._positions or len(now := state.surfaces) != self._count:
            return False
        moved = any(abs(now[i] - before) > _LEAST_MOVE for i, before in self._positions.items())
        if moved:
            self._positions = {i: now[i] for i in self._positions}
        return moved
