"""Several frames' messages inside one std_msgs/UInt8MultiArray, for our own background process.

DDS spends far more on a message than on its bytes. Each entry is a header, and then the message
exactly as its own topic would carry it.
"""

from __future__ import annotations

import struct
from collections.abc import Iterable, Iterator

from l2f_ros.wire.codec import LITTLE_ENDIAN
from l2f_ros.wiring.stages import TOPICS

BURST_TYPE = "std_msgs/msg/UInt8MultiArray"
BURST_TOPICS = {
    **dict.fromkeys(("state", "truth"), "_vehicle_bursts"),
    **dict.fromkeys(
        ("rate_command", "adaptation", "actuators", "status", "guidance", "excitation"),
        "_control_bursts",
    ),
}
"""The topic that carries each signal. ROS hides a name that starts with an underscore."""

Entry = tuple[str, int, bytes]
"""A topic of `stages.TOPICS`, the wall clock's time in ns, and the serialised message."""

_NAMES = list(TOPICS)
_NUMBERS = {topic: number for number, topic in enumerate(_NAMES)}
_ARRAY = struct.Struct("<4s8xI")  # an empty layout, and the length of the data
_HEADER = struct.Struct("<BqI")


def pack_burst(entries: Iterable[Entry]) -> bytes:
    """The serialised array."""
    body = b"".join([_HEADER.pack(_NUMBERS[t], at, len(data)) + data for t, at, data in entries])
    return _ARRAY.pack(LITTLE_ENDIAN, len(body)) + body + bytes(-len(body) % 4)


def unpack_burst(data: bytes) -> Iterator[Entry]:
    """The entries, as far as they are whole: anything can publish on a topic."""
    place = _ARRAY.size
    end = min(place + _ARRAY.unpack_from(data)[1], len(data)) if len(data) >= place else 0
    while place + _HEADER.size <= end:
        number, at, size = _HEADER.unpack_from(data, place)
        place += _HEADER.size + size
        if number >= len(_NAMES) or place > end:
            return
        yield _NAMES[number], at, data[place - size : place]
