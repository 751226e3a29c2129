"""A node's ties to whoever started it: signals, the parent's death, and a pipe for news."""

from __future__ import annotations

import contextlib
import json
import os
import signal
from typing import Any

from l2f_ros.core.interrupts import ENDINGS

PARENT_VARIABLE = "L2F_PARENT_PID"
"""A node that is started with this ends when that process does."""
NEWS_VARIABLE = "L2F_NEWS_FD"
"""An inherited pipe, on which a node tells `l2f fly` of progress and errors, and that it lives."""


class Lifetime:
    """Knows when the node should end. Make it first, in the main thread."""

    def __init__(self) -> None:
        self.over = False
        self.failed = False
        """Whether the process should exit with 1."""
        self._watched = int(os.environ.get(PARENT_VARIABLE, 0))
        self._first_parent = os.getppid()
        self._news = int(os.environ.get(NEWS_VARIABLE, -1))
        if self._news >= 0:
            os.set_blocking(self._news, False)
        for number in ENDINGS:
            signal.signal(number, self._end)

    def finish(self) -> None:
        """Ignore further signals. Python drops its handlers as it exits, and one that came then
        would replace the exit status."""
        for number in ENDINGS:
            signal.signal(number, signal.SIG_IGN)

    def check_parent(self) -> None:
        """Send a heartbeat to the process that started the graph, and end if it has gone."""
        if not self._watched:
            return
        self.tell(alive=os.getpid())
        try:
            os.kill(self._watched, 0)
        except OSError:
            self.over = True
        self.over |= os.getppid() != self._first_parent

    def tell(self, **news: Any) -> bool:
        """Send one line of JSON to the parent, without waiting. False if nobody listens."""
        with contextlib.suppress(OSError):
            return os.write(self._news, json.dumps(news).encode() + b"\n") > 0
        return False

    def _end(self, number: int, frame: object) -> None:
        self.over = True
