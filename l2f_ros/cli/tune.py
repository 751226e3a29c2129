"""`l2f tune`: gains for PX4 or ArduPlane, as a file that the ground station loads."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from l2f_ros.analysis.tuning.inputs import check_lag, present_parameters, read_present
from l2f_ros.analysis.tuning.results import tuning_document
from l2f_ros.analysis.tuning.tune import LAWS, tune
from l2f_ros.cli.source import add_source_arguments, load_source
from l2f_ros.core.output import output_directory, printable
from l2f_ros.reports.tuning import margin_text, tuning_files, tuning_verdict, write_tuning


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command line."""
    add_source_arguments(parser)
    add = parser.add_argument
    add("--for", dest="autopilot", required=True, choices=LAWS, help="the autopilot")
    add("--out", type=Path, metavar="DIR", help="folder for the results (default: new in tunings/)")
    add(
        "--parameters",
        type=Path,
        metavar="FILE",
        help="its present parameters, saved by the ground station (default: those in the flight)",
    )
    add("--servo-lag", type=float, metavar="S", help="from its output to the surface, if known")
    add("--link-delay", type=float, metavar="S", help="the part of the learned lag that was ours")
    parser.epilog = "Exit status: 0 new gains, 1 no axis could be tuned, 2 bad input."


def run(args: argparse.Namespace) -> int:
    """Design, and write the parameter file and the report. Nothing is sent to an autopilot."""
    law = LAWS[args.autopilot]
    check_lag("--servo-lag", args.servo_lag)
    check_lag("--link-delay", args.link_delay)
    if args.out is not None and args.out.exists():
        output_directory(args.out, tuning_files(law), args.out)
    saved = None if args.parameters is None else read_present(args.parameters, args.autopilot)
    learned = load_source(args)
    source = args.parameters or learned.source
    parameters = present_parameters(learned, args.autopilot, saved.values if saved else {}, source)
    tuning = tune(learned, law, parameters, args.servo_lag, args.link_delay)
    document = tuning_document(tuning)
    headline, caveats = tuning_verdict(document)
    folder = write_tuning(tuning, document, saved, args.out, Path("tunings", args.autopilot))
    print(headline)
    for name, axis in document["axes"].items():
        if axis["tuned"]:
            old, new = (margin_text(axis[gains]["worst"]) for gains in ("present", "new"))
            print(f"  {name:7}least margins {new}; with the present gains, {old}")
    for caveat in caveats:
        print(caveat, file=sys.stderr)
    parameter_file, _, report = tuning_files(law)
    if tuning.changes:
        print(printable(f"Parameters: {folder / parameter_file}"))
    print(printable(f"Report: {folder / report}"))
    return 0 if tuning.tuned else 1
