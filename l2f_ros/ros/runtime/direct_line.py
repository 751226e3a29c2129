"""A direct line between the vehicle node and the control loop, for states and commands.

A hop through DDS wakes two threads and costs as much as the whole control law, and the vehicle
node must have a process of its own. So in real time those two messages take a Unix socket first,
and are published afterwards. The sockets lie in the flight's private folder.
"""

from __future__ import annotations

import contextlib
import select
import socket
from pathlib import Path
from typing import Any

from l2f_ros.core.errors import InputError
from l2f_ros.wire.inlets import Inlet

_MAX_MESSAGE = 16384  # bytes


class DirectLine(Inlet):
    """One end, which receives the topic `takes` and sends `gives`. It never blocks on the other."""

    def __init__(self, folder: str, takes: str, gives: str) -> None:
        self._peer = str(Path(folder, gives))
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        try:
            Path(folder, takes).unlink(missing_ok=True)  # of this node's earlier life
            self._socket.bind(str(Path(folder, takes)))
        except OSError as error:
            raise InputError(folder, "", f"cannot hold a socket: {error}") from None
        self._poll = select.poll()
        self._poll.register(self._socket, select.POLLIN)

    def send(self, data: bytes) -> None:
        """Send a serialised message. It is lost if the other end is dead or has stopped reading."""
        with contextlib.suppress(OSError):
            self._socket.sendto(data, self._peer)

    def sleep(self, timeout: float) -> None:
        """Return when a message is waiting, or after `timeout` seconds, rounded up to a ms."""
        self._poll.poll(max(timeout, 0.0) * 1e3)

    def drain_with_info(self) -> list[tuple[Any, dict[str, Any]]]:
        """The waiting messages, oldest first."""
        messages: list[tuple[Any, dict[str, Any]]] = []
        while self._poll.poll(0):
            messages.append((self._socket.recv(_MAX_MESSAGE), {}))
        return messages
