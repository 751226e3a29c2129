"""Choosing a step's inputs from messages that may be late, repeated, out of order or missing."""

from __future__ import annotations

import dataclasses
import math
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any

from l2f_ros.core.signals import NO_FRAME, Mode, Pilot

HISTORY = 500  # frames that a publisher, or a reader that has fallen behind, keeps


class Mailbox:
    """The recent signals of one topic, in order of frame."""

    def __init__(self) -> None:
        self.frame = NO_FRAME
        """That of the newest signal."""
        self.rejected = 0
        """How many came too late, twice, or malformed."""
        self.awaited = False
        """Whether the publisher is thought to be alive, and so worth waiting for."""
        self._signals: deque[Any] = deque(maxlen=HISTORY)

    def add(self, signals: Iterable[Any], until: float = math.inf) -> None:
        """Keep each signal that is newer than all before it, up to the frame `until`."""
        for signal in signals:
            if signal is None or not self.frame < signal.frame <= until:
                self.rejected += 1
            else:
                self._signals.append(signal)
                self.frame, self.awaited = signal.frame, True

    def oldest(self) -> Any:
        """Remove and return the oldest signal, or None."""
        return self._signals.popleft() if self._signals else None

    def newest(self) -> Any:
        """Remove every signal and return the newest, or None."""
        signal = self._signals[-1] if self._signals else None
        self._signals.clear()
        return signal

    def first_or_newest(self) -> Any:
        """As `newest`, but frame 0 is never passed over: it tells a new flight from a restart."""
        return self.oldest() if self._signals and self._signals[0].frame == 0 else self.newest()

    def before(self, frame: int) -> Any:
        """The newest signal of an earlier frame, or None. Those older still are forgotten."""
        signals = self._signals
        while len(signals) > 1 and signals[1].frame < frame:
            signals.popleft()
        return signals[0] if signals and signals[0].frame < frame else None

    def at(self, frame: int) -> Any:
        """The signal of this frame, or None."""
        signal = self.before(frame + 1)
        return signal if signal is not None and signal.frame == frame else None


def latest_pilot(arrivals: Sequence[Pilot], frame: int) -> Pilot | None:
    """The newest sticks, as this frame's. A call for safety stands, however brief it was."""
    if not arrivals:
        return None
    safety = any(pilot.mode == Mode.SAFETY for pilot in arrivals)
    mode = Mode.SAFETY if safety else arrivals[-1].mode
    return dataclasses.replace(arrivals[-1], frame=frame, mode=int(mode))
