"""When a flight on ArduPlane is over, and with what outcome. A pilot takes off and lands."""

from __future__ import annotations

import math

from l2f_ros.core.signals import FRAME_TIME, Outcome
from l2f_ros.scenario import Scenario
from l2f_ros.wiring.finish_line import DISARMED, TIME_IS_UP, Goal

_SETTLE_FRAMES = 50  # for the last notices to arrive, and the hand-back to be recorded


class Ending:
    """The first of these ends it: a hand-back, the scenario's duration, and disarming."""

    def __init__(self, scenario: Scenario) -> None:
        self.goal = Goal(scenario)
        self.reason = ""
        self._duration = scenario.duration or math.inf
        self._was_armed = False
        self._last_frame = math.inf

    def note(self, reason: str) -> None:
        """Take a reason to end, unless there is one already."""
        self.reason = self.reason or reason

    def step(self, frame: int, laps: int, *, armed: bool) -> Outcome | None:
        """The outcome, a moment after there is a reason to end."""
        if frame * FRAME_TIME >= self._duration:
            self.note(TIME_IS_UP)
        if self._was_armed and not armed:
            self.note(DISARMED)
        self._was_armed = armed
        if self.reason:
            self._last_frame = min(self._last_frame, frame + _SETTLE_FRAMES)
        return self.goal.outcome(self.reason, laps) if frame >= self._last_frame else None
