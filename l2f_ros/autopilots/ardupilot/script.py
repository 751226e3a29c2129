"""The messages to and from config/ardupilot/l2f.lua, carried in MAVLink's TUNNEL.

A command is the version, the request, the autopilot's time of the state that it answers (ms),
the throttle (thousandths), a mask of servos, and a signed pulse for each of them (us).
A reply is the version, the switch, the request in force, that time again, the count of rejected
commands, and as text whatever stands in the way.
"""

from __future__ import annotations

import struct
from collections.abc import Mapping
from enum import IntEnum
from typing import Any, NamedTuple

from l2f_ros.autopilots.mavlink.link import Link

VERSION = 1
PAYLOAD_TYPE = 47110  # from the range that MAVLink leaves to users
SWITCH_OPTION = 300
_PAYLOAD_SIZE = 128
_CLOCK_MASK = 0x7FFFFFFF
_REPLY = struct.Struct("<BbBiH")


class Request(IntEnum):
    """What the pulses of a command are for."""

    IDLE = 0
    EXCITE = 1  # to add to the autopilot's
    CONTROL = 2  # to replace them
    BENCH = 3  # the same, while disarmed


class Reply(NamedTuple):
    """The script's answer to a command."""

    version: int
    switch: int  # the highest Request that the pilot allows; -1 with no switch
    active: int
    stamp: int
    rejected: int
    obstacle: str


def send_command(
    link: Link,
    request: Request,
    stamp: int,
    pulses: Mapping[int, int] | None = None,
    throttle: float = 0.0,
) -> None:
    """`pulses` is by the n of SERVOn, and `throttle` is from 0 to 1."""
    servos = sorted((pulses or {}).items())
    payload = struct.pack(
        f"<BBiHH{len(servos)}h",
        VERSION,
        request,
        stamp & _CLOCK_MASK,
        round(1000 * throttle),
        sum(1 << number - 1 for number, _ in servos),
        *(pulse for _, pulse in servos),
    )
    padded = payload.ljust(_PAYLOAD_SIZE, b"\0")
    link.mav.tunnel_send(*link.target, PAYLOAD_TYPE, len(payload), padded)


def parse_reply(message: Any) -> Reply | None:
    """The reply in a TUNNEL message, or None if that is another's."""
    if message.payload_type != PAYLOAD_TYPE or message.payload_length < _REPLY.size:
        return None
    payload = bytes(message.payload[: message.payload_length])
    text = payload[_REPLY.size :].decode("ascii", "replace")
    return Reply._make((*_REPLY.unpack_from(payload), text))
