"""A MAVLink 2 connection that hears one vehicle, and signs if it has a key."""

from __future__ import annotations

import hashlib
import math
import re
import select
import time
import unicodedata
from collections.abc import Collection
from pathlib import Path
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from l2f_ros.autopilots.mavlink.transports import Datagrams, Stream
from l2f_ros.core.errors import InputError
from l2f_ros.core.yaml_files import read_text
from l2f_ros.scenario.mavlink import MavlinkSettings, parse_url

__all__ = ["CRITICAL", "INFO", "NOTICE", "WARNING", "Link", "mavlink", "read_signing_key"]

INFO, NOTICE, WARNING, CRITICAL = 6, 5, 4, 2  # of MAV_SEVERITY
_TEXT_CHUNK = 50
_MAX_TEXT = 199
_SKIPPED = mavlink.MAVLink_bad_data(bytearray(), "not wanted")
_SIGNING_EPOCH = 1420070400  # 2015, from which signatures count in steps of 10 us


def read_signing_key(path: Path) -> bytes:
    """The 32 bytes of a key. A passphrase is hashed, as Mission Planner and MAVProxy do."""
    text = read_text(path, 1024).strip()
    if not text:
        raise InputError(path, "", "is empty; expected 64 hex digits or a passphrase")
    if re.fullmatch(r"[0-9A-Fa-f]{64}", text):
        return bytes.fromhex(text)
    return hashlib.sha256(text.encode()).digest()


class _Codec(mavlink.MAVLink):  # type: ignore[misc]
    only: Collection[int] | None = None

    def decode(self, packet: bytearray) -> Any:
        """Decoding is most of the cost of a link, so an unwanted message is skipped before it."""
        version_2 = packet[0] == mavlink.PROTOCOL_MARKER_V2
        kind = int.from_bytes(packet[7:10], "little") if version_2 else packet[5]
        if self.only is None or kind in self.only or kind == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
            return super().decode(packet)
        return _SKIPPED

    def check_signature(self, message: bytearray, system: int, component: int) -> bool:
        """pymavlink keeps the time of a wrong signature, and then refuses right ones as old."""
        times = dict(self.signing.stream_timestamps)
        good = bool(super().check_signature(message, system, component))
        if not good:
            self.signing.stream_timestamps = times
        return good

    def forget_partial_message(self) -> None:
        self.buf, self.buf_index = bytearray(), 0
        self.expected_length = mavlink.HEADER_LEN_V1 + 2


class Link:
    """This computer as a component of the vehicle. `mav` has pymavlink's `*_send` methods."""

    def __init__(self, settings: MavlinkSettings, only: Collection[int] | None = None) -> None:
        """With `only`, just the messages of those IDs are received, and heartbeats."""
        if not settings.url:
            raise InputError("mavlink.url", "", "is empty, so there is no vehicle to connect to")
        self.settings = settings
        self.address = parse_url(settings.url)
        self.target = (settings.system, settings.component)
        self.heartbeat: Any = None  # the vehicle's latest
        self.strangers: set[tuple[int, int]] = set()  # the IDs of other autopilots heard
        self.mav: Any = _Codec(self, settings.system, settings.own_component)
        self.mav.robust_parsing, self.mav.only = True, only
        if settings.signing_key_file:
            key = read_signing_key(Path(settings.signing_key_file).expanduser())
            self.mav.signing.secret_key, self.mav.signing.sign_outgoing = key, True
        self._beat = -math.inf
        self._texts = 0
        self._advance_signing_time()
        try:
            kind = Datagrams if self.address.kind.startswith("udp") else Stream
            self._transport: Datagrams | Stream = kind(self.address)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(settings.url, "", f"cannot be opened: {cause}") from None

    def __enter__(self) -> Link:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the port."""
        self._transport.close()

    def write(self, packet: bytes) -> None:
        """Called by `mav` with each message that it has packed."""
        self._transport.write(packet)
        self._advance_signing_time()

    def _advance_signing_time(self) -> None:
        now = int((time.time() - _SIGNING_EPOCH) * 1e5)
        self.mav.signing.timestamp = max(self.mav.signing.timestamp, now)

    def receive(self, timeout: float = 0.0) -> list[Any]:
        """The vehicle's messages since the last call. Waits up to `timeout` for any bytes."""
        descriptor = self._transport.fileno()
        if not select.select([descriptor] if descriptor >= 0 else [], [], [], timeout)[0]:
            return []
        messages = []
        for data in self._transport.read():
            if self._transport.framed:
                self.mav.forget_partial_message()
            for message in self.mav.parse_buffer(data) or ():
                if message is _SKIPPED:
                    continue
                sender = (message.get_srcSystem(), message.get_srcComponent())
                beat = message.get_type() == "HEARTBEAT"
                if sender == self.target:
                    self._transport.accept_sender()
                    messages.append(message)
                    self.heartbeat = message if beat else self.heartbeat
                elif beat and message.autopilot != mavlink.MAV_AUTOPILOT_INVALID:
                    self.strangers.add(sender)
        return messages

    def send_heartbeat(self) -> None:
        """Announce this computer, at most once a second, and never as a ground station."""
        if time.monotonic() - self._beat >= 1.0:
            self._beat = time.monotonic()
            kind, autopilot = mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_AUTOPILOT_INVALID
            self.mav.heartbeat_send(kind, autopilot, 0, 0, mavlink.MAV_STATE_ACTIVE)

    def wait_for_heartbeat(self, timeout: float) -> Any:
        """The vehicle's latest heartbeat, or None if none comes in time."""
        end = time.monotonic() + timeout
        while self.heartbeat is None and time.monotonic() < end:
            self.send_heartbeat()
            self.receive(0.05)
        return self.heartbeat

    def explain_silence(self) -> str:
        """Why the vehicle has not been heard, as far as the link can tell."""
        if self.mav.signing.badsig_count:
            return "the messages are signed with another key, or this computer's clock is ahead"
        if self.strangers:
            system, component = min(self.strangers)
            return f"the autopilot there is system {system}, component {component}"
        if not self.mav.total_bytes_received:
            return f"nothing arrives on {self.settings.url}"
        if self.mav.signing.secret_key:
            return "the messages are not signed"
        return "the bytes that arrive hold no heartbeat; is the baud rate right?"

    def command(self, command: int, *parameters: float) -> None:
        """Send a COMMAND_LONG. Parameters that are left out are zero."""
        self.mav.command_long_send(*self.target, command, 0, *(*parameters, *[0.0] * 7)[:7])

    def request_stream(self, message: int, rate: float) -> None:
        """Ask for the message with this ID `rate` times a second, on this link alone."""
        self.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message, round(1e6 / rate))

    def send_text(self, text: str, severity: int = NOTICE) -> None:
        """Show a text in the ground station, to which the autopilot passes it on."""
        data = unicodedata.normalize("NFKD", text.replace("\N{DEGREE SIGN}", " deg"))
        plain = data.encode("ascii", "ignore")[:_MAX_TEXT]
        if len(plain) <= _TEXT_CHUNK:
            self.mav.statustext_send(severity, plain)
            return
        self._texts = self._texts % 65535 + 1
        # A short chunk ends the text, so one that fills its last chunk needs an empty one.
        for index, start in enumerate(range(0, len(plain) + 1, _TEXT_CHUNK)):
            chunk = plain[start : start + _TEXT_CHUNK]
            self.mav.statustext_send(severity, chunk, self._texts, index)
