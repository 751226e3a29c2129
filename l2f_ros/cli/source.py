"""The arguments that name a flight or a model, for `l2f tune` and `l2f export`."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from l2f_ros.analysis.identification.learned import Learned, load_learned
from l2f_ros.cli.progress import Stages
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.output import printable


def add_source_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare them."""
    add = parser.add_argument
    add(
        "source",
        type=Path,
        metavar="FLIGHT_OR_MODEL",
        help="a flight's folder, a bag, a model file, or a log with --aircraft",
    )
    add("--aircraft", metavar="FILE", help="aircraft file, or a shipped name: needed for a log")
    add("--map", type=Path, metavar="FILE", help="YAML file that names a log's columns and units")
    add("--namespace", metavar="NAME", help="the aircraft, if the bag has several")


def load_source(args: argparse.Namespace) -> Learned:
    """Read what they name, and print its warnings."""
    aircraft = None if args.aircraft is None else load_aircraft(args.aircraft)
    with Stages() as progress:
        learned = load_learned(args.source, aircraft, args.map, args.namespace, progress)
    for note in learned.notes:
        print(printable(f"l2f: note: {note}"), file=sys.stderr)
    return learned
