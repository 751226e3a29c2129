"""Flying on local processes, any of which may die."""

from __future__ import annotations

import multiprocessing
import signal
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from l2f_ros.studies.campaign.measures import CRASHED, Result, fly_one, unflown

Job = tuple[int, dict[str, Any]]
"""A flight's number, and its scenario as plain data."""
Task = Callable[[dict[str, Any]], Result]

ATTEMPTS = 3


def _serve(connection: Connection, task: Task) -> None:
    """A worker's life. It ends when the campaign's end of the pipe closes, however that happens."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(EOFError, OSError):
        while True:
            connection.send(task(connection.recv()))


class _Worker:
    """One process with its own pipe, so that a death is charged to the one flight that it had."""

    def __init__(self, task: Task) -> None:
        context = multiprocessing.get_context("spawn")
        self.connection, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end, task), daemon=True)
        self.process.start()
        far_end.close()

    def give(self, job: Job) -> None:
        self.job = job
        with suppress(OSError):  # If it is already dead, reading will tell.
            self.connection.send(job[1])

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.connection.close()


def run_locally(
    jobs: Iterator[Job], workers: int, task: Task = fly_one
) -> Generator[tuple[int, Result], None, None]:
    """Yield each flight's result as it arrives.

    A flight whose worker dies goes to a new one, and counts as crashed after ATTEMPTS deaths.
    """
    busy: dict[Any, _Worker] = {}
    deaths: Counter[int] = Counter()

    def start(job: Job | None) -> None:
        if job is not None:
            worker = _Worker(task)
            busy[worker.connection] = worker
            worker.give(job)

    try:
        for _ in range(workers):
            start(next(jobs, None))
        while busy:
            for connection in wait(list(busy)):
                worker = busy[connection]
                flight = worker.job[0]
                try:
                    result = worker.connection.recv()
                except (EOFError, OSError):
                    busy.pop(connection).stop()
                    deaths[flight] += 1
                    if deaths[flight] < ATTEMPTS:
                        start(worker.job)
                        continue
                    yield flight, unflown(CRASHED, f"its worker died {ATTEMPTS} times")
                    start(next(jobs, None))
                    continue
                if (job := next(jobs, None)) is None:
                    busy.pop(connection).stop()
                else:
                    worker.give(job)
                yield flight, result
    finally:
        for worker in busy.values():
            worker.stop()
