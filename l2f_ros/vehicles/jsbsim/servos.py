"""A servo: a first-order lag with rate and position limits."""

from __future__ import annotations

import math

from l2f_ros.scenario.plant import Servos
from l2f_ros.vehicles.jsbsim.engine import STEP


class Servo:
    """Moves once per JSBSim step."""

    def __init__(self, settings: Servos, low: float, high: float, position: float = 0.0) -> None:
        self.position = position
        self._low, self._high = low, high
        self._fraction = 1 - math.exp(-STEP / settings.lag)
        self._max_move = settings.rate * STEP

    def step(self, command: float) -> float:
        """The position one step later. This is the simulator's innermost loop, so it is inline."""
        low, high, limit = self._low, self._high, self._max_move
        command = low if command < low else high if command > high else command
        move = self._fraction * (command - self.position)
        self.position += -limit if move < -limit else limit if move > limit else move
        return self.position
