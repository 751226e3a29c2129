"""A ground station on a SITL's MAVLink port, whatever steps the aircraft."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from l2f_ros.autopilots.mavlink.link import Link, mavlink
from l2f_ros.scenario.mavlink import MavlinkSettings

STATION_PORT = 14550
_HEARD = [
    getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
    for name in ("STATUSTEXT", "PARAM_VALUE", "COMMAND_ACK", "GLOBAL_POSITION_INT")
]
_BEAT = 0.5  # s


class NotFlownError(Exception):
    """The autopilot did not do what it was asked. That says nothing of its gains."""


class GroundStation(ABC):
    """All waiting is in simulated time. What the autopilot says is kept in `folder`."""

    system = 1

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.texts: list[str] = []
        self.messages: list[Any] = []
        self._next_beat = _BEAT

    @property
    @abstractmethod
    def time(self) -> float:
        """Since the autopilot started, s."""

    @abstractmethod
    def tick(self) -> None:
        """Send the sticks, let a moment pass, and `listen`."""

    def connect(self, stack: ExitStack) -> None:
        """Open the link, until the stack closes."""
        settings = MavlinkSettings(url=f"udpin:127.0.0.1:{STATION_PORT}", system=self.system)
        self.link = stack.enter_context(Link(settings, _HEARD))
        self._diary = stack.enter_context((self.folder / "messages.txt").open("w", buffering=1))

    def listen(self, timeout: float = 0.0) -> None:
        """Take the messages that have come."""
        if self.time >= self._next_beat:
            self._next_beat = self.time + _BEAT
            self.link.mav.heartbeat_send(
                mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0
            )
        self.messages = self.link.receive(timeout)
        for message in self.messages:
            if message.get_type() == "STATUSTEXT":
                self.texts.append(message.text)
                print(f"{self.time:.2f} {message.text}", file=self._diary)

    def until(self, done: Callable[[], object], seconds: float) -> bool:
        """Whether it came true in that time."""
        end = self.time + seconds
        while not done() and self.time < end:
            self.tick()
        return bool(done())

    def insist(self, ask: Callable[[], object], done: Callable[[], object], what: str) -> None:
        """Ask every two seconds."""
        for _ in range(60):
            ask()
            if self.until(done, 2):
                return
        raise NotFlownError(f"it would not {what}; see {self.folder / 'messages.txt'}")

    def said(self, text: str) -> bool:
        """Whether the autopilot has sent a message that holds this."""
        return any(text in each for each in self.texts)

    def arm(self) -> None:
        """As soon as its own checks allow."""
        self.insist(
            lambda: self.link.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1),
            lambda: self.link.heartbeat and self.link.heartbeat.base_mode & 128,
            "arm",
        )
