"""Who has control, PX4 or Learn-to-Fly, and when that may change. No ROS and no clock.

STANDBY -- pilot's switch --> OFFERED ---- supervisor accepts --> ENGAGED
STANDBY -- supervisor asks -> REQUESTED -- PX4 enters Offboard -> ENGAGED
any -- fault, refusal, PX4 leaves Offboard --> RELEASED -- both sides at rest --> STANDBY
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

from l2f_ros.core.signals import Mode

OFFER_TIME = 0.09  # s with frozen outputs, in Offboard, for the supervisor to accept
REQUEST_TIME = 1.0  # s for PX4 to enter Offboard
STATUS_TIME = 1.6  # s without vehicle_status, which comes at 2 Hz
REPEAT_TIME = 0.03  # s between hand-back commands
BLIND_COMMANDS = 3  # hand-back commands sent without news that PX4 is still in Offboard
SETTLE_TICKS = 10  # of heartbeat before a request, and of safety mode before standby


class Phase(Enum):
    """Actuators are published in ENGAGED alone."""

    RELEASED = "released"
    STANDBY = "standby"
    OFFERED = "offered"
    REQUESTED = "requested"
    ENGAGED = "engaged"


@dataclass(frozen=True, slots=True)
class FlightStatus:
    """What PX4 last said of itself."""

    armed: bool = False
    offboard: bool = False
    offboard_selected: bool = False  # stays set through a failsafe


class Handover:
    """`enter` and `leave` send PX4 the mode commands. Times are in s on any steady clock."""

    def __init__(self, enter: Callable[[], None], leave: Callable[[], None]) -> None:
        self._enter = enter
        self._leave = leave
        self.phase = Phase.RELEASED
        self.reason = ""  # of the last release
        self.by_pilot = False
        self.status = FlightStatus()
        self._status_time = -math.inf
        self._since = 0.0
        self._ticks = self._beats = 0
        self._asked = False
        self._heartbeat_time = -math.inf
        self._leaves_left = 0
        self._leave_time = -math.inf

    @property
    def active(self) -> bool:
        """Whether Learn-to-Fly has control or is about to."""
        return self.phase in (Phase.OFFERED, Phase.REQUESTED, Phase.ENGAGED)

    def on_status(self, status: FlightStatus, now: float) -> None:
        """Take news of PX4's mode."""
        was_offboard, self.status, self._status_time = self.status.offboard, status, now
        if not (status.offboard and status.armed):
            self._leaves_left = 0
            if self.phase in (Phase.OFFERED, Phase.ENGAGED):
                self._release("PX4 left Offboard" if status.armed else "PX4 disarmed", now)
        elif self.phase is Phase.REQUESTED:
            self._move(Phase.ENGAGED, now)
        elif self.phase is Phase.STANDBY:
            if was_offboard or now - self._heartbeat_time > OFFER_TIME:
                self._release("PX4 entered Offboard while Learn-to-Fly was not ready", now)
            else:
                self.by_pilot = True
                self._move(Phase.OFFERED, now)
        if self.phase is Phase.RELEASED and status.offboard and status.armed:
            self._leaves_left = max(self._leaves_left, 1)
            self.check(now)

    def on_command(self, mode: int, obstacle: str, now: float) -> bool:
        """Take the supervisor's mode, once a tick. True if the heartbeat is to be sent.

        `obstacle` says why control must not be taken now, and is empty if it may.
        """
        wanted = mode != Mode.SAFETY
        self._ticks += 1
        if self.phase is Phase.RELEASED:
            if wanted or (self.status.offboard and self.status.armed):
                self._ticks = 0
            elif self._ticks >= SETTLE_TICKS:
                self._move(Phase.STANDBY, now)
        elif self.phase is Phase.STANDBY:
            if wanted and obstacle:
                self._release(f"not engaged: {obstacle}", now)
            elif wanted:
                self.by_pilot = self._asked = False
                self._move(Phase.REQUESTED, now)
        elif self.phase is Phase.OFFERED:
            if wanted:
                self._move(Phase.ENGAGED, now)
        elif not wanted:
            self.hand_back("the supervisor went to safety mode", now)
        if self.phase is Phase.REQUESTED and not self._asked and self._beats >= SETTLE_TICKS:
            self._asked = True  # once only: a repeat could undo what the pilot did meanwhile
            self._enter()
        # After an Offboard failsafe PX4 returns to Offboard as soon as it hears a heartbeat.
        ready = self.phase is Phase.STANDBY and not obstacle and not self.status.offboard_selected
        beating = ready or self.active
        self._beats = self._beats + 1 if beating else 0
        if beating:
            self._heartbeat_time = now
        return beating

    def hand_back(self, reason: str, now: float) -> None:
        """Give up control at once. Nothing happens unless it is held or sought."""
        if not self.active:
            return
        # A request that has not been granted leaves PX4's mode alone, unless it turns up later.
        self._leaves_left = BLIND_COMMANDS if self.status.offboard else 0
        self._leave_time = -math.inf
        self._release(reason, now)
        self.check(now)

    def check(self, now: float) -> None:
        """Apply the time limits, and repeat a hand-back command that may have been lost.

        Without news the repeats stop, since they would overrule the pilot's mode switch.
        """
        if self.active and now - self._status_time > STATUS_TIME:
            self.hand_back("vehicle_status stopped", now)
        elif self.phase is Phase.OFFERED and now - self._since > OFFER_TIME:
            self.hand_back("the supervisor did not take control", now)
        elif self.phase is Phase.REQUESTED and now - self._since > REQUEST_TIME:
            self.hand_back("PX4 did not enter Offboard", now)
        if self._leaves_left and now - self._leave_time >= REPEAT_TIME:
            self._leaves_left -= 1
            self._leave_time = now
            self._leave()

    def _release(self, reason: str, now: float) -> None:
        self.reason = reason
        self._move(Phase.RELEASED, now)

    def _move(self, phase: Phase, now: float) -> None:
        self.phase, self._since, self._ticks = phase, now, 0
