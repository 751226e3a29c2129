"""Read the autopilot's parameters over MAVLink. Nothing here writes one."""

from __future__ import annotations

import math
import struct
import time
from collections.abc import Iterable
from typing import Any

from l2f_ros.autopilots.mavlink.link import Link, mavlink

_INTEGER_LAYOUTS = {1: "<B", 2: "<b", 3: "<H", 4: "<h", 5: "<I", 6: "<i"}  # by MAV_PARAM_TYPE
_WINDOW = 10  # unanswered requests; ArduPilot queues 20 and drops the rest
_RETRY_TIME = 0.3
_TRIES = 3


def parameter_value(message: Any, *, bytewise: bool) -> float:
    """The value in a PARAM_VALUE. PX4 puts an integer's bytes in the float; ArduPilot casts."""
    layout = _INTEGER_LAYOUTS.get(message.param_type)
    if not (bytewise and layout):
        return float(message.param_value)
    packet = message.get_msgbuf()  # as sent, since some integers are NaNs that Python alters
    start = mavlink.HEADER_LEN_V2 if packet[0] == mavlink.PROTOCOL_MARKER_V2 else 6
    return float(struct.unpack_from(layout, packet, start)[0])


class ParameterReader:
    """Asks for parameters by name, a few at a time, without ever waiting.

    An autopilot does not answer for a name that it lacks, so such a name is given up after
    three requests. `values` goes on following what the vehicle announces after that.
    """

    def __init__(self, link: Link, names: Iterable[str]) -> None:
        self.values: dict[str, float] = {}
        self._link = link
        self._wanted: set[str] = set()
        self._tries: dict[str, int] = {}
        self._asked: dict[str, float] = {}
        self.ask(names)

    def ask(self, names: Iterable[str]) -> None:
        """Read these too, or again."""
        tries = dict.fromkeys(names, 0)
        self._tries |= tries
        self._wanted |= tries.keys()

    @property
    def done(self) -> bool:
        """Whether every name has been answered or given up."""
        return not self._tries

    def step(self, messages: Iterable[Any]) -> None:
        """Take the answers out of what `Link.receive` gave, and send the next requests."""
        link = self._link
        if link.heartbeat is None:
            return
        bytewise = link.heartbeat.autopilot == mavlink.MAV_AUTOPILOT_PX4
        for message in messages:
            if message.get_type() == "PARAM_VALUE" and message.param_id in self._wanted:
                self.values[message.param_id] = parameter_value(message, bytewise=bytewise)
                self._tries.pop(message.param_id, None)
        now = time.monotonic()
        for name, tries in list(self._tries.items())[:_WINDOW]:
            if now - self._asked.get(name, -math.inf) < _RETRY_TIME:
                continue
            if tries == _TRIES:
                del self._tries[name]
            else:
                link.mav.param_request_read_send(*link.target, name.encode(), -1)
                self._tries[name], self._asked[name] = tries + 1, now


def fetch_parameters(link: Link, names: Iterable[str], timeout: float = 5.0) -> dict[str, float]:
    """Those of `names` that the vehicle has. Ends early after `timeout` with no new value."""
    reader = ParameterReader(link, names)
    count, end = 0, time.monotonic() + timeout
    while not reader.done and time.monotonic() < end:
        link.send_heartbeat()
        reader.step(link.receive(0.02))
        if len(reader.values) > count:
            count, end = len(reader.values), time.monotonic() + timeout
    return reader.values
