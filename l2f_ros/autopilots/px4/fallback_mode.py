"""The mode that PX4 is asked for when it gets control back, and the news that it took it."""

from __future__ import annotations

import math
from collections.abc import Callable

from l2f_ros.autopilots.mavlink.link import CRITICAL, WARNING
from l2f_ros.autopilots.px4.link import MODES, SET_MODE, Px4Link
from l2f_ros.autopilots.px4.monitor import NAV_OFFBOARD, Monitor

CONFIRM_TIME = 1.0  # s for PX4 to report another mode
_NEED_POSITION = ("hold", "return", "position")
_NEED_STICKS = ("position", "altitude", "stabilized")
_NAV_STATES = {
    0: "Manual",
    1: "Altitude",
    2: "Position",
    3: "Mission",
    4: "Hold",
    5: "Return",
    10: "Acro",
    12: "Descend",
    15: "Stabilized",
    18: "Land",
}
# An answer names its command's sender but not its mode. So each mode in turn is asked for by
# another of MAVLink's four onboard computers, and a late refusal cannot pass for the next one's.
_SENDERS = (191, 192, 193, 194)


def modes_to_try(preferred: str, *, position: bool, sticks: bool) -> list[str]:
    """In order. PX4 never refuses Land, and with no position it circles at a fixed bank."""
    return [
        mode
        for mode in dict.fromkeys((preferred, "hold", "altitude", "stabilized", "land"))
        if (position or mode not in _NEED_POSITION) and (sticks or mode not in _NEED_STICKS)
    ]


class FallbackMode:
    """Commands the first mode that can work, and the next whenever PX4 refuses one."""

    def __init__(
        self,
        link: Px4Link,
        monitor: Monitor,
        choose: Callable[[], list[str]],
        say: Callable[[str, int], None],
    ) -> None:
        """`choose()` gives the modes to try now, and `say(text, severity)` tells the pilot."""
        self.result = ""  # of the last hand-back
        self._link, self._monitor, self._choose, self._say = link, monitor, choose, say
        self._modes: list[str] = []
        self._tried = 0
        self._reason = ""
        self._deadline = math.inf
        link.listen("vehicle_command_ack", 10)

    def command(self) -> None:
        """Ask for the mode whose turn it is."""
        if not self._modes:
            self._link.take("vehicle_command_ack")
            self._modes = self._choose()
        self._link.command(SET_MODE, 1, *MODES[self._modes[0]], sender=self._sender)

    def expect(self, reason: str, now: float) -> None:
        """Control has been given up: tell the pilot once it is known who has it."""
        self._reason, self._deadline = reason, now + CONFIRM_TIME

    def follow(self, now: float) -> None:
        """Take PX4's answers, after the monitor has had the news of its mode."""
        monitor = self._monitor
        if not (monitor.flight.offboard and monitor.flight.armed):
            self._modes = []
        for answer in self._link.take("vehicle_command_ack") if self._modes else ():
            mine = answer.command == SET_MODE and answer.target_component == self._sender
            if mine and answer.result and len(self._modes) > 1:
                self._modes.pop(0)
                self._tried += 1
                self.command()
        if not self._reason:
            return
        state = NAV_OFFBOARD if monitor.status is None else monitor.status.nav_state
        if not monitor.flight.offboard and state != NAV_OFFBOARD:
            self.result = f"PX4 flies in {_NAV_STATES.get(state, f'mode {state}')}"
            self._say(f"{self.result}: {self._reason}", WARNING)
            self._reason = ""
        elif not monitor.flight.armed:
            self._reason = ""
        elif now > self._deadline:
            self.result, self._deadline = "PX4 has not left Offboard", math.inf
            self._say(f"TAKE OVER: {self.result}", CRITICAL)

    @property
    def _sender(self) -> int:
        return _SENDERS[self._tried % len(_SENDERS)]
