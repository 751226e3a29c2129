"""The flags `--figures` and `--csv`, for every command that writes a page."""

from __future__ import annotations

import argparse

from l2f_ros.core.errors import InputError
from l2f_ros.reports.extras import CSV_FOLDER, FIGURE_FOLDER, FIGURE_FORMATS, Extras


def add_extras_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument(
        "--figures",
        action="append",
        default=[],
        choices=FIGURE_FORMATS,
        help=f"also save each figure of the report in {FIGURE_FOLDER}/; may be repeated",
    )
    parser.add_argument(
        "--csv", action="store_true", help=f"also save its tables and time series in {CSV_FOLDER}/"
    )


def extras_of(args: argparse.Namespace, *, needs_out: bool = False) -> Extras:
    """What the flags ask for. `needs_out` is for a command that writes nothing without `--out`."""
    # A program may call a command's `run` with only the arguments of an earlier release.
    extras = Extras(tuple(dict.fromkeys(getattr(args, "figures", ()))), getattr(args, "csv", False))
    if needs_out and extras.folders and args.out is None:
        raise InputError("--figures" if extras.figures else "--csv", "", "needs --out DIR")
    return extras
