"""`l2f tune`: gains for PX4 or ArduPlane, as a file that the ground station loads."""

from __future__ import annotations

import argparse
import math
import sys
from pathlib import Path

from l2f_ros.analysis.identification.learned import load_flights
from l2f_ros.analysis.tuning import inputs
from l2f_ros.analysis.tuning.results import caveats, tuning_document
from l2f_ros.analysis.tuning.tune import tune
from l2f_ros.autopilots.firmware import LAW_KINDS
from l2f_ros.cli.extras import add_extras_arguments, extras_of
from l2f_ros.cli.progress import Stages
from l2f_ros.cli.source import add_reading_arguments, add_window_arguments, print_notes, window_of
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.output import output_directory, printable
from l2f_ros.reports.tuning import REPORT, tuning_files, tuning_lines, tuning_page, write_gains


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command line."""
    add = parser.add_argument
    add(
        "sources",
        nargs="+",
        type=Path,
        metavar="FLIGHT",
        help="logs, flights' folders or bags of one aircraft, or one model file",
    )
    add("--for", dest="autopilot", choices=LAW_KINDS, help="the autopilot (default: the log's)")
    add("--out", type=Path, metavar="DIR", help="folder for the results (default: new in tunings/)")
    add(
        "--parameters",
        type=Path,
        metavar="FILE",
        help="its present parameters, saved by the ground station (default: those in the flight)",
    )
    add_window_arguments(parser)
    add("--without-pitot", action="store_true", help="keep the whole margins with no pitot")
    add(
        "--travel",
        type=_angles,
        metavar="DEGREES",
        help="for a log of angles: that of a full output, or three as ROLL,PITCH,YAW",
    )
    add_reading_arguments(parser, "aircraft file, or a shipped name; a log needs none")
    add("--servo-lag", type=float, metavar="S", help="from its output to the surface, if known")
    add("--link-delay", type=float, metavar="S", help="the part of the learned lag that was ours")
    add_extras_arguments(parser)
    parser.epilog = "Exit status: 0 new gains, 1 no axis could be tuned, 2 bad input."


def run(args: argparse.Namespace) -> int:
    """Design, and write the parameter file and the report. Nothing is sent to an autopilot."""
    inputs.check_lag("--servo-lag", args.servo_lag)
    inputs.check_lag("--link-delay", args.link_delay)
    if args.travel:
        inputs.check_travel("--travel", args.travel)
    window, extras = window_of(args), extras_of(args)
    if args.out is not None and args.out.exists():
        output_directory(args.out, [*tuning_files(args.autopilot), *extras.folders], args.out)
    saved = args.parameters and inputs.read_present(args.parameters, args.autopilot)
    aircraft = None if args.aircraft is None else load_aircraft(args.aircraft)
    with Stages() as progress:
        learned = load_flights(args.sources, aircraft, args.map, args.namespace, window, progress)
    print_notes(learned)
    if args.travel:
        learned = inputs.with_travel(learned, "--travel", args.travel)
    present = inputs.present_of(learned, args.autopilot, saved, args.parameters)
    tuning = tune(learned, present, args.servo_lag, args.link_delay, args.without_pitot)
    document = tuning_document(tuning)
    kind = next(name for name, law in LAW_KINDS.items() if isinstance(present.law, law))
    folder = write_gains(tuning, document, args.out, Path("tunings", kind))
    print(*map(printable, tuning_lines(document)), "", sep="\n", flush=True)
    for caveat in caveats(document):
        print(printable(caveat), file=sys.stderr)
    for name, _ in present.law.files if tuning.changes else ():
        print(printable(f"Parameters: {folder / name}"), flush=True)
    tuning_page(tuning, document).write(folder / REPORT, extras)
    print(printable(f"Report: {folder / REPORT}"))
    return 0 if tuning.tuned or tuning.steady else 1


def _angles(text: str) -> list[float]:
    try:
        return [math.radians(float(part)) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not as 20 or 20,15,25") from None
