"""The last step before the servos: sticks or allocation, plus the PTI, within all limits."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from l2f_ros.aircraft import Aircraft
from l2f_ros.control.allocation import Allocator
from l2f_ros.filters import clip, lag
from l2f_ros.signals import FRAME_TIME, Vector3

_BLEND_TIME = 0.25  # s


class SurfaceCommands:
    """Remembers the last command, for the rate limits and for a bumpless engagement."""

    def __init__(self, aircraft: Aircraft) -> None:
        self._effectors = aircraft.effectors
        self._allocator = Allocator(aircraft)
        self._last: list[float] | None = None
        self._allocated: list[float] = []
        self._offsets = [0.0] * len(aircraft.effectors)
        self.saturated = False

    def from_sticks(self, sticks: Vector3) -> list[float]:
        """Full stick is full travel, whichever way."""
        deflections = []
        for e in self._effectors:
            share = clip(e.roll * sticks[0] + e.pitch * sticks[1] + e.yaw * sticks[2], -1, 1)
            deflections.append(share * (e.max if share > 0 else -e.min))
        return deflections

    def from_demand(
        self, effectiveness: Sequence[float], demand: Sequence[float], *, engaging: bool
    ) -> list[float]:
        """Allocate. When `engaging`, start from the last command and blend the difference out."""
        matrix = np.array(effectiveness).reshape(3, -1)
        lows, highs = [e.min for e in self._effectors], [e.max for e in self._effectors]
        for index, last in enumerate(() if engaging else self._allocated):
            reach = self._effectors[index].rate * FRAME_TIME
            lows[index], highs[index] = (
                max(lows[index], last - reach),
                min(highs[index], last + reach),
            )
        self._allocated = wanted = self._allocator.allocate(matrix, demand, lows, highs)
        if engaging and self._last is not None:
            self._offsets = [last - new for last, new in zip(self._last, wanted, strict=True)]
        else:
            self._offsets = [lag(offset, 0.0, _BLEND_TIME) for offset in self._offsets]
        return [new + offset for new, offset in zip(wanted, self._offsets, strict=True)]

    def limit(self, deflections: Sequence[float]) -> tuple[float, ...]:
        """The command to send: within travel, and within one frame's reach of the last."""
        commands = []
        for effector, wanted, last in zip(
            self._effectors, deflections, self._last or deflections, strict=True
        ):
            reach = effector.rate * FRAME_TIME
            commands.append(
                clip(clip(wanted, last - reach, last + reach), effector.min, effector.max)
            )
        self.saturated = any(
            not e.min < command < e.max
            for e, command in zip(self._effectors, commands, strict=True)
        )
        self._last = commands
        return tuple(commands)
