"""Flying a campaign to its end, from wherever it stopped."""

from __future__ import annotations

import json
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from typing import Any

from l2f_ros.campaign.journal import REPORT, SUMMARY, TABLE, Journal
from l2f_ros.campaign.local import Job
from l2f_ros.campaign.measures import REFUSED, Result, unflown
from l2f_ros.campaign.plan import Plan
from l2f_ros.campaign.table import table_text
from l2f_ros.errors import InputError

Executor = Callable[[Iterator[Job]], Generator[tuple[int, Result], None, None]]


def fly_missing(
    plan: Plan, journal: Journal, execute: Executor, progress: Callable[[Result], None]
) -> None:
    """Fly what the journal lacks, and call `progress` with each result once it is on disk."""

    def keep(flight: int, result: Result) -> None:
        journal.add(flight, result)
        progress(result)

    def jobs() -> Iterator[Job]:
        for flight in journal.missing(plan.campaign.flights):
            try:
                scenario = plan.flight_scenario(flight)
            except InputError as error:
                keep(flight, unflown(REFUSED, str(error)))
            else:
                yield flight, scenario.model_dump(mode="json")

    with closing(execute(jobs())) as results:
        for flight, result in results:
            keep(flight, result)


def write_results(plan: Plan, journal: Journal) -> dict[str, Any]:
    """Write the table, the summary and the report of a finished campaign. Returns the summary."""
    # These bring in scipy and matplotlib, which should not hold up the first flight.
    from l2f_ros.campaign.report import campaign_page
    from l2f_ros.campaign.statistics import summarise_campaign

    results = [journal.results[flight] for flight in range(plan.campaign.flights)]
    summary = summarise_campaign(plan, results)
    journal.publish(TABLE, table_text(plan, results))
    journal.publish(SUMMARY, json.dumps(summary, indent=1, allow_nan=False) + "\n")
    journal.publish(REPORT, campaign_page(plan, results, summary).html())
    return summary
