"""Noticing that a process of the graph has died, is stopped, or hangs."""

from __future__ import annotations

import contextlib
import os
import subprocess
import time
from collections import defaultdict

_LONGEST_TICK = 1.0  # s


class Vigil:
    """Times the silence of each process, which sends a heartbeat about once a second.

    Its clock stands still while this process itself is stopped, as after Ctrl-Z.
    """

    def __init__(self) -> None:
        self.now = 0.0
        """Seconds for which it has watched."""
        self._ticked = time.monotonic()
        self._silence: dict[int, float] = defaultdict(float)
        self._started: set[int] = set()

    def hear(self, pid: int) -> None:
        """Take a heartbeat."""
        self._started.add(pid)
        self._silence[pid] = 0.0

    def tick(self, processes: list[subprocess.Popen[bytes]]) -> None:
        """Let time pass. Before its first heartbeat, a process is silent only while stopped."""
        before, self._ticked = self._ticked, time.monotonic()
        step = min(self._ticked - before, _LONGEST_TICK)
        self.now += step
        for process in processes:
            counts = process.pid in self._started or is_stopped(process)
            self._silence[process.pid] = self._silence[process.pid] + step if counts else 0.0

    def trouble(self, process: subprocess.Popen[bytes], patience: float) -> str:
        """What became of a process, to follow its name; empty while it works."""
        if process.poll() is not None:
            return f"ended with {process.returncode}"
        if self._silence[process.pid] > patience:
            return f"{'was stopped' if is_stopped(process) else 'hung'} for {patience:.0f} s"
        return ""


def is_stopped(process: subprocess.Popen[bytes]) -> bool:
    """Whether a signal such as SIGSTOP has suspended a child, where the system can say."""
    with contextlib.suppress(AttributeError, ChildProcessError):
        return os.waitid(os.P_PID, process.pid, os.WSTOPPED | os.WNOHANG | os.WNOWAIT) is not None
    return False
