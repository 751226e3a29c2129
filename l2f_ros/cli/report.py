"""`l2f report`: rebuild a flight's summary and report from its bag alone."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from l2f_ros.bags.flight import FlightBag
from l2f_ros.cli.extras import add_extras_arguments, extras_of
from l2f_ros.cli.watch import offer_report
from l2f_ros.core.output import output_directory, printable, write_json
from l2f_ros.reports.extras import REPORT, SUMMARY, Extras
from l2f_ros.reports.verdict import verdict_lines
from l2f_ros.studies.flight import Flight, deferred_interrupts


def add_bag_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments that choose a flight in a bag."""
    parser.add_argument("bag", type=Path, metavar="BAG", help="a bag, or the folder of a flight")
    parser.add_argument("--namespace", metavar="NAME", help="the aircraft, if the bag has several")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command line."""
    add_bag_arguments(parser)
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="folder for the results (default: the flight's if it has none, or new beside the bag)",
    )
    add_extras_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Write the summary and the report, and print the verdict."""
    bag = FlightBag(args.bag, args.namespace)
    flight = Flight(bag.record(), bag.info, bag.warnings)
    place, out = bag.path.resolve(), args.out
    extras = extras_of(args)
    files = SUMMARY, REPORT, *extras.folders
    unreported = not any((place.parent / name).exists() for name in files)
    if out is None and place.name == "bag" and unreported:
        out = place.parent
    default = place.with_name(f"{place.stem}-report")
    publish(flight, output_directory(out, files, default), extras)
    return 0


def publish(flight: Flight, out: Path, extras: Extras | None = None) -> None:
    """Write a flight's summary and report into `out`, and print its verdict."""
    with deferred_interrupts():
        from l2f_ros.reports.flight import flight_page, flight_summary

        for warning in flight.warnings:
            print(printable(f"l2f: warning: {warning}"), file=sys.stderr)
        summary = flight_summary(flight)
        try:
            write_json(out / SUMMARY, summary)
            flight_page(flight, summary).write(out / REPORT, extras)
            offer_report(out / REPORT, summary["verdict"])
        finally:
            print(*map(printable, verdict_lines(summary)), sep="\n")
    print(f"Report: {out / REPORT}")
