"""ArduPlane as seen over MAVLink: its streams, its parameters and the script's replies."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable

from l2f_ros.autopilots.ardupilot import parameter_check
from l2f_ros.autopilots.ardupilot.script import Reply, parse_reply
from l2f_ros.autopilots.ardupilot.sensing import FRAME_RATE, STREAM_RATES, StateBuilder
from l2f_ros.autopilots.mavlink.link import Link, mavlink
from l2f_ros.autopilots.mavlink.parameters import ParameterReader
from l2f_ros.scenario import Scenario

_CHORE_PERIOD = 1.0  # s
_INITIALISING = 16  # the flight mode in which some parameters do not exist yet


def _message_id(name: str) -> int:
    return int(getattr(mavlink, f"MAVLINK_MSG_ID_{name}"))


class ArduPlaneLink:
    """It asks for streams and parameters, and changes nothing."""

    def __init__(self, scenario: Scenario) -> None:
        wanted = frozenset(map(_message_id, (*STREAM_RATES, "PARAM_VALUE", "TUNNEL")))
        self.link = Link(scenario.ardupilot.mavlink, wanted)
        self.sensors = StateBuilder(scenario.guidance.geodetic_origin())
        self.reply: Reply | None = None
        """The script's latest."""
        self.parameters: dict[str, float] | None = None
        """Replaced by a new dictionary after each complete reading: at first, and on arming."""
        self._reader: ParameterReader | None = None
        self._asked: set[str] = set()
        self._was_armed = False
        self._chore_time = -math.inf
        self._counts = dict.fromkeys(STREAM_RATES, 0)

    @property
    def is_arduplane(self) -> bool:
        """Whether the vehicle has been heard, and is an ArduPilot that flies on a wing."""
        beat = self.link.heartbeat
        if beat is None or beat.autopilot != mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA:
            return False
        return beat.type == mavlink.MAV_TYPE_FIXED_WING or "_VTOL_" in _type_name(beat.type)

    @property
    def armed(self) -> bool:
        """What the last heartbeat said."""
        beat = self.link.heartbeat
        return beat is not None and bool(beat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)

    def poll(self, timeout: float) -> int:
        """Take what has arrived, waiting up to `timeout` for some. Returns the frames gained."""
        messages = self.link.receive(timeout)
        for message in messages:
            kind = message.get_type()
            if kind in STREAM_RATES:
                self._counts[kind] += 1
                self.sensors.add(message)
            elif kind == "TUNNEL":
                self.reply = parse_reply(message) or self.reply
        if self._reader is not None:
            self._reader.step(messages)
            self._continue_reading(self._reader)
        if (elapsed := time.monotonic() - self._chore_time) >= _CHORE_PERIOD:
            self._do_chores(elapsed)
        return self.sensors.take_frames()

    def _do_chores(self, elapsed: float) -> None:
        self.link.send_heartbeat()
        if not self.is_arduplane or self.link.heartbeat.custom_mode == _INITIALISING:
            return
        self._chore_time = time.monotonic()
        # A reboot, or a ground station that shares the port, resets the rates.
        for name, rate in STREAM_RATES.items():
            slow = rate == FRAME_RATE and self._counts[name] < 0.8 * rate * elapsed
            if slow or not self._counts[name]:
                self.link.request_stream(_message_id(name), rate)
            self._counts[name] = 0
        arming, self._was_armed = self.armed and not self._was_armed, self.armed
        if arming or (self.parameters is None and self._reader is None):
            self._reader, self._asked = ParameterReader(self.link, ()), set()
            self._ask(self._reader, parameter_check.names_to_read({}))

    def _ask(self, reader: ParameterReader, names: Iterable[str]) -> None:
        new = [name for name in names if name not in self._asked]
        self._asked.update(new)
        reader.ask(new)

    def _continue_reading(self, reader: ParameterReader) -> None:
        """Which parameters matter depends on the values of others. A lost one means a new try."""
        if reader.done:
            self._ask(reader, parameter_check.names_to_read(reader.values))
        if reader.done:
            self._reader = None
            self.parameters = None if parameter_check.missing(reader.values) else reader.values


def _type_name(kind: int) -> str:
    entry = mavlink.enums["MAV_TYPE"].get(kind)
    return "" if entry is None else str(entry.name)
