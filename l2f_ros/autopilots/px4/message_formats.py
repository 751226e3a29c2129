"""Asking the firmware whether its message layouts are those of the installed px4_msgs.

A layout that differs gives no data, or wrong data, and no error. PX4 answers a
MessageFormatRequest with a hash of the layout that it was built with.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from l2f_ros.autopilots.px4.link import Px4Link, message_type

_PROTOCOL = 1
_NAME_LENGTH = 50
_MSG_SPELLING = {"boolean": "bool", "float": "float32", "double": "float64"}


def layout_hash(fields: Mapping[str, str]) -> int:
    """32-bit FNV-1a of a "type name" line per field. `fields` maps names to rosidl's types."""
    value = 0x811C9DC5
    for name, kind in fields.items():
        spelled = re.sub(r"^\w+", lambda base: _MSG_SPELLING.get(base[0], base[0]), kind)
        for byte in f"{spelled} {name}\n".encode():
            value = (value ^ byte) * 0x01000193 % 2**32
    return value


class FormatCheck:
    """One request at a time, since PX4 queues no more. An answer also proves the uplink."""

    def __init__(self, link: Px4Link, topics: Iterable[str]) -> None:
        self.pending = list(topics)
        self.mismatched: list[str] = []
        self._link = link
        link.listen("message_format_response", 4)
        link.advertise("message_format_request")

    def poll(self) -> None:
        """Take the answers so far, and ask the next question."""
        if not self.pending:
            return
        for response in self._link.take("message_format_response"):
            name = bytes(response.topic_name).partition(b"\0")[0].decode(errors="replace")
            topic = name.removeprefix("/")
            if topic in self.pending:
                self.pending.remove(topic)
                expected = layout_hash(message_type(topic).get_fields_and_field_types())
                if not response.success or response.message_hash != expected:
                    self.mismatched.append(topic)
        if self.pending:
            self.ask(self.pending[0])

    def ask(self, topic: str) -> None:
        """Send one request."""
        name = list(f"/{topic}".encode().ljust(_NAME_LENGTH, b"\0"))
        self._link.send("message_format_request", protocol_version=_PROTOCOL, topic_name=name)

    def problem(self) -> str:
        """Why the layouts cannot be trusted; empty once all have matched."""
        if self.mismatched:
            return f"px4_msgs does not match the firmware in {', '.join(self.mismatched)}"
        return "PX4 has not confirmed its message layouts" if self.pending else ""
