"""The signals that ask a command to end: Ctrl-C, SIGTERM, and the SIGHUP of a closed terminal."""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Iterator

ENDINGS = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP")]


@contextlib.contextmanager
def deferred_interrupts(patience: int = 2) -> Iterator[list[int]]:
    """Within, each of ENDINGS adds its number to the list that is yielded.

    Once there are more than `patience` of them, they raise KeyboardInterrupt. Only Ctrl-C counts
    when it is repeated: a closing terminal sends SIGHUP twice, and means it once. A signal that
    is being ignored, as under `nohup`, stays ignored.
    """
    caught: list[int] = []

    def note(number: int, _: object) -> None:
        if number == signal.SIGINT or number not in caught:
            caught.append(number)
            if len(caught) > patience:
                raise KeyboardInterrupt

    in_main = threading.current_thread() is threading.main_thread()
    numbers = [n for n in ENDINGS if in_main and not _left_alone(n)]
    before = {number: signal.signal(number, note) for number in numbers}
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _left_alone(number: int) -> bool:
    """A shell starts a background job with Ctrl-C ignored, but `kill -INT` should still end it."""
    handler = signal.getsignal(number)
    return handler is None or (handler == signal.SIG_IGN and number != signal.SIGINT)
