"""Keeping two processes from one file."""

from __future__ import annotations

import contextlib
import sys
from typing import IO, Any


def lock(file: IO[Any], *, wait: bool) -> None:
    """Hold it until it is closed. Unless it may `wait`, raise BlockingIOError if another does.

    Windows has no such lock, and gets none.
    """
    if sys.platform != "win32":
        with contextlib.suppress(ImportError):
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
