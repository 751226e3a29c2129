"""Flying on a Dask cluster. Its workers need the same l2f_ros, and share no files with us."""

from __future__ import annotations

import itertools
import logging
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from typing import Any

from l2f_ros import __version__
from l2f_ros.core.errors import InputError
from l2f_ros.studies.campaign.local import ATTEMPTS, Job
from l2f_ros.studies.campaign.measures import CRASHED, Result, fly_one, unflown

CONNECT_TIME = 10.0  # s
WORKER_TIME = 120.0  # s
_MAX_QUEUED = 2000


def connect(address: str, patience: float = CONNECT_TIME) -> Any:
    """A client of the scheduler at `address`, once that has a worker."""
    try:
        import distributed
    except ImportError:
        cause = "needs Dask: pip install 'dask[distributed]'"
        raise InputError("--scheduler", "", cause) from None
    dask: Any = distributed
    # Dask logs a traceback for each failure that is reported here in words.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        # A client made with a malformed address hangs for a while at exit.
        _, port = dask.comm.get_address_host_port(address)
        if not 0 < port < 65536:
            raise ValueError(f"{port} is no port")
    except (ValueError, NotImplementedError) as error:
        raise InputError("--scheduler", address, f"expected tcp://HOST:PORT ({error})") from None
    try:
        client = dask.Client(address, timeout=patience, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError("--scheduler", address, f"no Dask scheduler answers: {error}") from None
    try:
        client.wait_for_workers(1, timeout=WORKER_TIME)
    except TimeoutError:
        client.close()
        raise InputError("--scheduler", address, f"no worker in {WORKER_TIME:.0f} s") from None
    return client


def run_on_cluster(jobs: Iterator[Job], client: Any) -> Generator[tuple[int, Result], None, None]:
    """Yield each flight's result as it arrives. The scheduler moves flights off a dead worker."""
    import distributed

    dask: Any = distributed
    flights: dict[Any, int] = {}
    finished = dask.as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for flight, scenario in itertools.islice(jobs, count):
            future = client.submit(fly_one, scenario, __version__, pure=False, retries=ATTEMPTS - 1)
            flights[future] = flight
            finished.add(future)

    submit(_MAX_QUEUED)
    for future in finished:
        try:
            result = future.result()
        except (CancelledError, OSError):
            cause = "lost the scheduler; the same command resumes the campaign"
            raise InputError("--scheduler", "", cause) from None
        except Exception as error:
            result = unflown(CRASHED, f"{type(error).__name__}: {str(error)[:200]}")
        yield flights.pop(future), result
        submit(1)
