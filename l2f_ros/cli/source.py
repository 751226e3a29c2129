"""The arguments that say how to read a flight, which several commands share."""

from __future__ import annotations

import argparse
import math
import sys
from pathlib import Path

from l2f_ros.analysis.identification.learned import Learned
from l2f_ros.core.errors import InputError
from l2f_ros.core.output import printable
from l2f_ros.logs.formats.cells import parse_clock


def add_reading_arguments(parser: argparse.ArgumentParser, aircraft: str) -> None:
    """With this help for `--aircraft`."""
    add = parser.add_argument
    add("--aircraft", metavar="FILE", help=aircraft)
    add("--map", type=Path, metavar="FILE", help="YAML file that names a log's columns and units")
    add("--namespace", metavar="NAME", help="the aircraft, if the bag has several")


def add_window_arguments(parser: argparse.ArgumentParser) -> None:
    """`--from` and `--to`."""
    for flag, name, default in (("--from", "start", 0.0), ("--to", "end", math.inf)):
        text = f"{name} of the part to fit: seconds or MM:SS from the start of each log"
        parser.add_argument(
            flag, dest=name, type=_seconds, default=default, metavar="TIME", help=text
        )


def window_of(args: argparse.Namespace) -> tuple[float, float]:
    """What those two give, in seconds."""
    start, end = getattr(args, "start", 0.0), getattr(args, "end", math.inf)
    if start >= end:
        raise InputError("--to", "", f"must come after --from ({start:g} s)")
    return start, end


def _seconds(text: str) -> float:
    try:
        seconds = parse_clock(text) if ":" in text else float(text.removesuffix("s"))
    except ValueError:
        seconds = None
    if seconds is None or not 0 <= seconds < 1e6:
        raise argparse.ArgumentTypeError(f"'{text}' is no time from the start, such as 90 or 1:30")
    return seconds


def print_notes(learned: Learned) -> None:
    """What was noticed in reading it."""
    for note in learned.notes:
        print(printable(f"l2f: note: {note}"), file=sys.stderr)
