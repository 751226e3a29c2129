"""Bytes to and from the autopilot. No call waits, and a broken connection is opened again.

pymavlink's own transports sleep while they reconnect, print, and answer every UDP sender,
none of which a 50 Hz loop can have.
"""

from __future__ import annotations

import contextlib
import os
import socket
import time
from collections.abc import Iterator
from typing import Any

from l2f_ros.scenario.mavlink import Address

_CHUNK = 4096
_MAX_CHUNKS = 256  # in one call, so that a flood cannot hold up the caller
_REOPEN_PERIOD = 0.5


class Datagrams:
    """UDP. Listening, it answers only the address at which the vehicle was last heard."""

    framed = True  # a message never spans two reads

    def __init__(self, address: Address) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._sender: Any = None
        self._peer: Any = None
        try:
            if address.kind == "udpin":
                self._socket.bind(address[1:])
            else:
                self._socket.connect(address[1:])
                self._peer = address[1:]
        except OSError:
            self._socket.close()
            raise

    def fileno(self) -> int:
        """What to wait on."""
        return self._socket.fileno()

    def read(self) -> Iterator[bytes]:
        """The datagrams that have arrived."""
        for _ in range(_MAX_CHUNKS):
            try:
                data, self._sender = self._socket.recvfrom(65535)
            except OSError:
                return
            yield data

    def accept_sender(self) -> None:
        """The datagram just read was the vehicle's."""
        self._peer = self._sender

    def write(self, data: bytes) -> None:
        """Send, or drop."""
        if self._peer is not None:
            with contextlib.suppress(OSError):
                self._socket.sendto(data, self._peer)

    def close(self) -> None:
        """Release the port."""
        self._socket.close()


class Stream:
    """A TCP connection or a serial port."""

    framed = False

    def __init__(self, address: Address) -> None:
        self._address = address
        self._opened = time.monotonic()
        self._file: Any = self._open()

    def _open(self) -> Any:
        kind, place, number = self._address
        if kind == "serial":
            import serial

            return serial.Serial(place, number, timeout=0, write_timeout=0, exclusive=True)
        connection = socket.socket(socket.AF_INET, socket.SOCK_STREAM)
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.connect_ex((place, number))
        return connection

    def fileno(self) -> int:
        """What to wait on, or -1 while there is no connection."""
        if self._file is None and time.monotonic() - self._opened > _REOPEN_PERIOD:
            self._opened = time.monotonic()
            with contextlib.suppress(OSError):
                self._file = self._open()
        return -1 if self._file is None else int(self._file.fileno())

    def read(self) -> Iterator[bytes]:
        """The bytes that have arrived. Call it only once `fileno` is readable."""
        for count in range(_MAX_CHUNKS):
            try:
                data = os.read(self.fileno(), _CHUNK)
            except BlockingIOError:
                return
            except OSError:
                data = b""
            if not data:
                if count == 0:  # readable and empty: the other end has gone
                    self.close()
                return
            yield data

    def accept_sender(self) -> None:
        """A stream has one sender."""

    def write(self, data: bytes) -> None:
        """Send, or drop what a full buffer will not take: a late command is worse than none."""
        with contextlib.suppress(OSError):
            os.write(self.fileno(), data)

    def close(self) -> None:
        """Release the port."""
        if self._file is not None:
            self._file.close()
            self._file = None
