"""When the vehicle node hands back, and what it measures of the control loop. It reads no clock."""

from __future__ import annotations

import math

import numpy as np

from l2f_ros.core.signals import FRAME_TIME, NO_FRAME, SILENT_FRAMES, Actuators, Mode

REPLY_TIMEOUT = 0.012  # s for the last silent frame: hand-back is 92 ms after the last good one
_FIRST_ANSWER = 1.0  # s more for the first frame, in which every node is slow

_STEP = 1e-5  # s
_STEPS = 10_000  # anything longer counts as the last


class Watchdog:
    """Follows the states that go out and the commands that come back. Times are in seconds.

    A simulation counts frames, since its time can stand still. A real vehicle goes by the clock.
    """

    def __init__(self, *, simulated: bool) -> None:
        self.unanswered = 0
        """How many frames in a row have no command yet."""
        self.missed = 0
        """How many frames had no command before the next began."""
        self.reason = ""
        """Why control was handed back, until commands return."""
        self.was_flying = False
        """Whether there was control to hand back, when `reason` arose."""
        self.state_time = -math.inf
        self._simulated = simulated
        self._frame = NO_FRAME
        self._frame_time = self._answered_time = -math.inf
        self._flown_time: float | None = None  # of the state of the last autonomous command
        self._hand_back_delay = 0.0
        self._latencies = Latencies()

    def on_frame(self, frame: int | None, now: float) -> None:
        """A frame has begun. `frame` is that of its state, or None if the vehicle had none."""
        self.missed += self.unanswered > 0
        self.unanswered += 1
        self._frame_time = now
        if frame is not None:
            if self._frame == NO_FRAME:
                self._answered_time = now + _FIRST_ANSWER
            self._frame, self.state_time = frame, now

    def on_command(self, actuators: Actuators, now: float) -> None:
        """A command has been applied."""
        self.unanswered = self._frame - actuators.frame
        self._answered_time = self.state_time - self.unanswered * FRAME_TIME
        self._latencies.add(now - self._answered_time)
        self.reason = ""
        if actuators.reason:
            self._time_hand_back(now)
        self._flown_time = None if actuators.mode == Mode.SAFETY else self._answered_time

    @property
    def deadline(self) -> float:
        """When to hand back, unless a command comes first."""
        if self.reason or self._frame == NO_FRAME:
            return math.inf
        if not self._simulated:
            return self._answered_time + SILENT_FRAMES * FRAME_TIME + REPLY_TIMEOUT
        return self._frame_time + REPLY_TIMEOUT if self.unanswered >= SILENT_FRAMES else math.inf

    def expire(self, now: float) -> str:
        """Note that the deadline has passed, and return the reason to hand back."""
        if self._simulated:
            stale = self.state_time < self._frame_time
        else:
            stale = now - self.state_time > 2 * FRAME_TIME
        self.reason = "the state is stale" if stale else "no command from the supervisor"
        self.was_flying = self._flown_time is not None
        self._time_hand_back(now)
        return self.reason

    def statistics(self) -> dict[str, str]:
        """Values for /diagnostics. Latency is from a state going out to its command's arrival."""
        return {
            "frames missed": str(self.missed),
            "latency median ms": f"{self._latencies.quantile(0.5) * 1e3:.2f}",
            "latency p99 ms": f"{self._latencies.quantile(0.99) * 1e3:.2f}",
            "last hand-back ms": f"{self._hand_back_delay * 1e3:.1f}",
        }

    def _time_hand_back(self, now: float) -> None:
        if self._flown_time is not None:
            self._hand_back_delay, self._flown_time = now - self._flown_time, None


class Latencies:
    """A histogram of durations from 0 to 0.1 s, in steps of 10 microseconds."""

    def __init__(self) -> None:
        self._counts = np.zeros(_STEPS + 1, dtype=np.int64)

    def add(self, seconds: float) -> None:
        """Count one duration."""
        self._counts[min(round(seconds / _STEP), _STEPS)] += 1

    def quantile(self, share: float) -> float:
        """The duration that this share of them does not exceed, s; 0 if there are none."""
        totals = self._counts.cumsum()
        return float(totals.searchsorted(share * totals[-1])) * _STEP
