"""A floor under the control power that is inverted, raised while the rate loop chatters."""

from __future__ import annotations

import math
from collections.abc import Sequence

from l2f_ros.filters import lag
from l2f_ros.signals import FRAME_TIME

_MEMORY = 0.12  # s
_TRIM_TIME = 2.0  # s
_LIMIT = 0.05  # of an axis's authority
_LARGEST_BEND = 1.8 * _LIMIT  # so that one step or spike is not chatter
_RISE = math.exp(FRAME_TIME / 0.15)
_FALL = math.exp(-FRAME_TIME / 20.0)


class ChatterGuard:
    """Inverting too little control power multiplies the loop's gain. It then oscillates far
    above any frequency that it is meant to have, too fast for the model to learn from.

    Chatter is the RMS second difference of the surfaces, as a share of their travel. That is next
    to nothing for a motion at 1 Hz, and about the amplitude at 10 Hz.
    """

    def __init__(self) -> None:
        self.floors = [0.0, 0.0, 0.0]
        """The least authority to assume on each axis, in rad/s^2 per pascal."""
        self.strains = [0.0, 0.0, 0.0]
        """How far each axis's surfaces are from their recent mean, as a share of their travel."""
        self._history: list[Sequence[float]] = []
        self._squares = [0.0, 0.0, 0.0]

    def pause(self) -> None:
        """Skip a frame that the autopilot does not fly."""
        self._history, self.strains = [], [0.0, 0.0, 0.0]

    def step(self, efforts: Sequence[float], authority: Sequence[float]) -> None:
        """Watch the share of each axis's authority that is in use, and move the floors."""
        if len(self._history) == 2:
            before, last = self._history
            for axis, effort in enumerate(efforts):
                self.strains[axis] = lag(self.strains[axis] + effort - last[axis], 0.0, _TRIM_TIME)
                bend = min(abs(effort - 2 * last[axis] + before[axis]), _LARGEST_BEND)
                self._squares[axis] = lag(self._squares[axis], bend * bend, _MEMORY)
                if self._squares[axis] > _LIMIT**2:
                    self.floors[axis] = max(self.floors[axis], authority[axis]) * _RISE
                else:
                    self.floors[axis] *= _FALL
        self._history = [*self._history[-1:], efforts]
