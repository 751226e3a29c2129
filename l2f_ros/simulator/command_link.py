"""The way of a command to the servos: delay and jitter."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

import numpy as np

from l2f_ros.scenario.plant import PlantSettings
from l2f_ros.simulator.physics import Physics
from l2f_ros.simulator.timing import STEP


class CommandLink:
    """Commands arrive in the order in which they were sent, each on a step of the physics."""

    def __init__(self, plant: PlantSettings, physics: Physics, random: np.random.Generator) -> None:
        self._physics, self._random = physics, random
        self._delay, self._jitter = plant.delay, plant.jitter
        self._pending: deque[tuple[int, Sequence[float], float]] = deque()

    def send(self, step: int, surfaces: Sequence[float], throttle: float) -> None:
        """Queue the answer to the state of `step`."""
        jitter = self._jitter and self._jitter * (2 * self._random.random() - 1)
        self._pending.append((step + round((self._delay + jitter) / STEP), surfaces, throttle))

    def fly_to(self, last_step: int) -> None:
        """Fly on, and deliver each command when it is due."""
        physics, pending = self._physics, self._pending
        while pending and pending[0][0] < last_step and physics.steps < last_step:
            due, surfaces, throttle = pending.popleft()
            if due > physics.steps:
                physics.advance(due)
            physics.command(surfaces, throttle)
        physics.advance(last_step)
