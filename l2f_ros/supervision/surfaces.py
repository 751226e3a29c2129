"""The last step before the servos: sticks or allocation, plus the PTI, within all limits."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress
from operator import add, eq, mul, sub

from l2f_ros.control.allocation import Allocator
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.filters import clip, lag, slew
from l2f_ros.core.signals import FRAME_TIME, ZERO3, Vector3

_BLEND_TIME = 0.25  # s
_SHORTFALL_TIME = 10.0  # s: far slower than any loop
_MAX_SHORTFALL = 0.5  # of travel


class SurfaceCommands:
    """Remembers the last command, for the rate limits and for a bumpless engagement."""

    def __init__(self, aircraft: Aircraft) -> None:
        self._effectors = aircraft.effectors
        self._lows = [e.min for e in aircraft.effectors]
        self._highs = [e.max for e in aircraft.effectors]
        self._steps = [e.rate * FRAME_TIME for e in aircraft.effectors]
        self._limits = list(zip(self._lows, self._highs, self._steps, strict=True))
        self._allocator = Allocator(aircraft)
        self._last: list[float] | None = None
        self._allocated: list[float] = []
        self._offsets = [0.0] * len(aircraft.effectors)
        self._shortfalls = [0.0] * len(aircraft.effectors)
        self._largest_shortfalls = [_MAX_SHORTFALL * e.reach for e in aircraft.effectors]
        self._flaps = {index: 0.0 for index, e in enumerate(aircraft.effectors) if not e.steers}
        self._steering = [e.steers for e in aircraft.effectors] * 2
        self.saturated = False

    def follow_flaps(self, commands: Sequence[float]) -> None:
        """Leave each effector that steers no axis where the state's `commands` say that it is."""
        if self._flaps and len(commands) == len(self._lows):
            self._flaps = {i: clip(commands[i], self._lows[i], self._highs[i]) for i in self._flaps}

    def from_sticks(self, sticks: Vector3) -> list[float]:
        """Full stick is full travel, whichever way."""
        deflections = []
        for e in self._effectors:
            share = clip(e.roll * sticks[0] + e.pitch * sticks[1] + e.yaw * sticks[2], -1, 1)
            deflections.append(share * (e.max if share > 0 else -e.min))
        return deflections

    def from_demand(
        self,
        effectiveness: Sequence[float],
        demand: Sequence[float],
        *,
        engaging: bool,
        smoothing: Vector3 = ZERO3,
    ) -> list[float]:
        """Allocate. When `engaging`, start from the last command and blend the difference out."""
        count = len(self._effectors)
        matrix = effectiveness[:count], effectiveness[count:-count], effectiveness[-count:]
        last = [] if engaging else self._allocated
        if last and any(smoothing):
            # The filter's state is the last deflections, so that a new model does not jolt them.
            demand = [
                (FRAME_TIME * wanted + time * sum(map(mul, row, last))) / (FRAME_TIME + time)
                for wanted, row, time in zip(demand, matrix, smoothing, strict=False)
            ]
        self._allocated = self._allocator.unbounded(effectiveness, demand)
        if any(self._flaps.values()) or not self._is_reachable(self._allocated, last):
            self._allocated = self._allocator.allocate(matrix, demand, *self._bounds(last))
        return self.blended(list(map(add, self._allocated, self._shortfalls)), engaging=engaging)

    def _is_reachable(self, deflections: Sequence[float], last: Sequence[float]) -> bool:
        rows = zip(deflections, last or deflections, self._limits, strict=False)
        for deflection, before, (low, high, step) in rows:
            if not (low <= deflection <= high and -step <= deflection - before <= step):
                return False
        return True

    def _bounds(self, last: Sequence[float]) -> tuple[list[float], list[float]]:
        """The travel, as far as it can be reached from the `last` deflections in one frame."""
        lows, highs = self._lows.copy(), self._highs.copy()
        if last:
            lows = list(map(max, lows, map(sub, last, self._steps)))
            highs = list(map(min, highs, map(add, last, self._steps)))
        for index, position in self._flaps.items():
            lows[index] = highs[index] = position
        return lows, highs

    def blended(self, wanted: Sequence[float], *, engaging: bool) -> list[float]:
        """These deflections, plus what is left of the step at the last engagement."""
        if engaging and self._last is not None:
            self._offsets = list(map(sub, self._last, wanted))
        elif any(self._offsets):
            self._offsets = [lag(offset, 0.0, _BLEND_TIME) for offset in self._offsets]
        return list(map(add, wanted, self._offsets))

    def watch(self, positions: Sequence[float]) -> None:
        """Learn by how much each surface stands short of its command.

        While L1 is off, nothing else makes up for a servo that is out of trim or gives way.
        """
        if self._last is not None:
            self._shortfalls = [
                clip(lag(shortfall, command - position, _SHORTFALL_TIME), -most, most)
                for shortfall, command, position, most in zip(
                    self._shortfalls, self._last, positions, self._largest_shortfalls, strict=True
                )
            ]

    def limit(self, deflections: Sequence[float]) -> tuple[float, ...]:
        """The command to send: within travel, and within one frame's reach of the last."""
        reachable = map(slew, self._last or deflections, deflections, self._steps)
        commands = list(map(clip, reachable, self._lows, self._highs))
        for index, position in self._flaps.items():
            commands[index] = position
        at_stops = map(eq, commands * 2, self._lows + self._highs)
        self.saturated = any(compress(at_stops, self._steering))
        self._last = commands
        return tuple(commands)
