"""Flying a campaign to its end, from wherever it stopped."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from contextlib import closing

from l2f_ros.core.errors import InputError
from l2f_ros.studies.campaign.journal import Journal
from l2f_ros.studies.campaign.local import Job
from l2f_ros.studies.campaign.measures import REFUSED, Result, unflown
from l2f_ros.studies.campaign.plan import Plan

Executor = Callable[[Iterator[Job]], Generator[tuple[int, Result], None, None]]


def fly_missing(
    plan: Plan, journal: Journal, execute: Executor, progress: Callable[[Result], None]
) -> None:
    """Fly what the journal lacks, and call `progress` with each result once it is on disk."""

    def keep(flight: int, result: Result) -> None:
        journal.add(flight, result)
        progress(result)

    def jobs() -> Iterator[Job]:
        for flight in journal.missing(plan.total):
            try:
                scenario = plan.flight_scenario(flight)
            except InputError as error:
                keep(flight, unflown(REFUSED, str(error)))
            else:
                yield flight, scenario.model_dump(mode="json")

    with closing(execute(jobs())) as results:
        for flight, result in results:
            keep(flight, result)
