"""`l2f campaign`: fly a Monte Carlo campaign, resume it, or fly one row of it again."""

from __future__ import annotations

import argparse
import json
import os
import shlex
import sys
import tempfile
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

from l2f_ros.cli.extras import add_extras_arguments, extras_of
from l2f_ros.core.errors import InputError
from l2f_ros.core.output import file_name, printable
from l2f_ros.core.resources import shipped
from l2f_ros.reports.extras import Extras
from l2f_ros.studies.campaign.cluster import connect, run_on_cluster
from l2f_ros.studies.campaign.journal import (
    DIFFERENCES,
    REPORT,
    SUMMARY,
    TABLE,
    Journal,
    read_results,
)
from l2f_ros.studies.campaign.local import run_locally
from l2f_ros.studies.campaign.measures import CRASHED, MEASURES, REFUSED, Result, fly_one, succeeded
from l2f_ros.studies.campaign.plan import Plan, load_plan
from l2f_ros.studies.campaign.run import Executor, fly_missing
from l2f_ros.studies.campaign.table import command, differences_text, table_text

MAX_WORKERS = 256
_LOG_INTERVAL = 30.0  # s between lines of progress, where there is no terminal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument(
        "file", metavar="FILE", help=f"a campaign file, or one of {', '.join(shipped('campaigns'))}"
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="the campaign's folder, in which it resumes (default: flights/campaign-NAME)",
    )
    parser.add_argument(
        "--flights", type=int, metavar="N", help="fly N flights of each variant, not the file's"
    )
    add_extras_arguments(parser)
    how = parser.add_mutually_exclusive_group()
    how.add_argument("--workers", type=int, metavar="N", help="processes (default: one a core)")
    how.add_argument("--scheduler", metavar="ADDRESS", help="fly on this Dask cluster")
    how.add_argument("--row", type=int, metavar="N", help="fly flight N again, and compare")


def run(args: argparse.Namespace) -> int:
    """Exit with 1 if a flight could not be flown or a row differs. A lost aircraft is a result."""
    workers = _cores() if args.workers is None else args.workers
    if not 1 <= workers <= MAX_WORKERS:
        raise InputError("--workers", "", f"should be from 1 to {MAX_WORKERS}, not {workers}")
    plan = load_plan(args.file, args.flights)
    folder = args.out or Path("flights", f"campaign-{file_name(plan.campaign.name)}")
    if args.row is not None:
        return _fly_row(plan, folder, args.row)
    with ExitStack() as stack:
        execute: Executor = partial(run_locally, workers=workers)
        if args.scheduler is not None:
            execute = partial(run_on_cluster, client=stack.enter_context(connect(args.scheduler)))
        journal = stack.enter_context(closing(Journal(folder, plan)))
        _fly(plan, journal, execute)
        summary = write_results(plan, journal, extras_of(args))
    _print_summary(plan, summary, folder)
    unflown = [
        (flight, result)
        for flight, result in sorted(journal.results.items())
        if flight < plan.total and result["outcome"] in (CRASHED, REFUSED)
    ]
    if unflown:
        flight, result = unflown[0]
        message = f"{len(unflown)} not flown. Flight {flight}: {result['reason']}"
        print(printable(message), file=sys.stderr)
    return int(bool(unflown))


def _cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, MAX_WORKERS)


def _fly(plan: Plan, journal: Journal, execute: Executor) -> None:
    total = plan.total
    missing = set(journal.missing(total))
    kept = [journal.results[flight] for flight in range(total) if flight not in missing]
    if kept:
        print(f"{len(kept)} of {total} flights are already in {journal.folder}.", file=sys.stderr)
    if not missing:
        return
    failures = sum(not succeeded(result) for result in kept)
    interval = 0.2 if sys.stderr.isatty() else _LOG_INTERVAL
    bar = tqdm(total=total, initial=len(kept), unit="flight", mininterval=interval, smoothing=0)

    def progress(result: Result) -> None:
        nonlocal failures
        failures += not succeeded(result)
        bar.set_postfix_str(f"{failures} failed", refresh=False)
        bar.update()

    try:
        with bar:
            fly_missing(plan, journal, execute, progress)
    except KeyboardInterrupt:
        done = total - len(journal.missing(total))
        print(f"{done} of {total} flights are kept. The same command resumes.", file=sys.stderr)
        raise


def _print_summary(plan: Plan, summary: dict[str, Any], folder: Path) -> None:
    from l2f_ros.reports.campaign import bound_width, percent, verdict
    from l2f_ros.reports.variants import difference_lines

    print(verdict(plan, summary))
    for variant in plan.campaign.variants or [""]:
        if methods := plan.variant_scenario(variant).methods.describe():
            print(printable(f"{variant}: {methods}" if variant else methods))
    if plan.campaign.variants:
        print(*difference_lines(summary), f"Differences: {folder / DIFFERENCES}", sep="\n")
    elif (coverage := summary["coverage"])["truth"]:
        print(
            f"The 95% bounds cover {percent(coverage['truth']['all'])} of the true derivatives.\n"
            f"The fit's own bounds cover {percent(coverage['observable']['all'])} of those that "
            "the assumed inertia lets it see.\n"
            f"Their median half-width (and 95th percentile) is {bound_width(summary, 'all')}."
        )
    print(f"Table: {folder / TABLE}\nReport: {folder / REPORT}")


def _fly_row(plan: Plan, folder: Path, flight: int) -> int:
    recorded = read_results(folder, plan).get(flight)
    if recorded is None and not 0 <= flight < plan.total:
        last = plan.total - 1
        raise InputError("--row", "", f"should be from 0 to {last}, not {flight}")
    result = fly_one(plan.flight_scenario(flight).model_dump(mode="json"))
    for name, value in ({"variant": plan.variant(flight)} | plan.draw(flight) | result).items():
        if name != "derivatives" and value not in ("", None):
            print(f"{name}: {value:.6g}" if name in MEASURES else f"{name}: {value}")
    if recorded is None:
        print(f"{folder} holds no flight {flight} to compare with.")
        return int(result["outcome"] in (CRASHED, REFUSED))
    different = [name for name in result if result[name] != recorded[name]]
    print(f"Differs from its row in {', '.join(different)}." if different else "Equals its row.")
    place = shlex.quote(str(folder.absolute()))
    print(f"For its bag and report:\n  cd {place} && {command(plan, flight)}")
    return int(bool(different))


def write_results(plan: Plan, journal: Journal, extras: Extras | None = None) -> dict[str, Any]:
    """Write the table, the summary and the report of a finished campaign. Returns the summary."""
    # These bring in scipy and matplotlib, which should not hold up the first flight.
    from l2f_ros.reports.campaign import campaign_page
    from l2f_ros.studies.campaign.statistics import summarise_campaign

    results = [journal.results[flight] for flight in range(plan.total)]
    summary = summarise_campaign(plan, results)
    journal.publish(TABLE, table_text(plan, results))
    journal.publish(SUMMARY, json.dumps(summary, indent=1, allow_nan=False) + "\n")
    if plan.campaign.variants:
        journal.publish(DIFFERENCES, differences_text(summary))
    # A page never overwrites, and a campaign that resumes keeps its earlier files by number.
    with tempfile.TemporaryDirectory(prefix="l2f-") as scratch:
        campaign_page(plan, results, summary).write(Path(scratch, REPORT), extras)
        for path in filter(Path.is_file, sorted(Path(scratch).rglob("*"))):
            journal.publish(str(path.relative_to(scratch)), path.read_bytes())
    return summary
