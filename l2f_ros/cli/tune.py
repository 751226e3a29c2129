"""`l2f tune`: gains for PX4 or ArduPlane, as a file that the ground station loads."""

from __future__ import annotations

import argparse
import math
import sys
import textwrap
from pathlib import Path

from l2f_ros.analysis.tuning.results import tuning_document
from l2f_ros.analysis.tuning.tune import LAWS, tune
from l2f_ros.cli.progress import printable
from l2f_ros.cli.source import add_source_arguments, load_source
from l2f_ros.core.errors import InputError
from l2f_ros.core.output import output_directory, write_json
from l2f_ros.core.parameter_file import (
    read_parameter_file,
    recognise_autopilot,
    write_parameter_file,
)
from l2f_ros.reports.tuning import CAUTION, margin_text, tuning_page, tuning_verdict

_DOCUMENT, _REPORT = "tuning.json", "report.html"
_LONGEST_LAG = 0.5  # s
_LARGEST_VALUE = 1e6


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
    for flag, lag in (("--servo-lag", args.servo_lag), ("--link-delay", args.link_delay)):
        if lag is not None and not 0 <= lag <= _LONGEST_LAG:
            raise InputError(flag, "", f"should be from 0 to {_LONGEST_LAG} s, not {lag:g}")
    files = (law.file[0], _DOCUMENT, _REPORT)
    if args.out is not None and args.out.exists():
        output_directory(args.out, files, args.out)
    saved = None if args.parameters is None else read_parameter_file(args.parameters)
    if saved and saved.autopilot != args.autopilot:
        raise InputError(args.parameters, "", f"does not hold {law.name}'s parameters")
    learned = load_source(args)
    flown = learned.flown.parameters
    parameters = dict(flown) if recognise_autopilot(flown) == args.autopilot else {}
    parameters |= saved.values if saved else {}
    _check(parameters, args.autopilot, args.parameters or learned.source)
    tuning = tune(learned, law, parameters, args.servo_lag, args.link_delay)

    document = tuning_document(tuning)
    page, (headline, caveats) = tuning_page(tuning, document), tuning_verdict(document)
    folder = output_directory(args.out, files, Path("tunings", args.autopilot))
    write_json(folder / _DOCUMENT, document)
    page.write(folder / _REPORT)
    print(headline)
    for name, axis in document["axes"].items():
        if axis["tuned"]:
            old, new = (margin_text(axis[gains]["worst"]) for gains in ("present", "new"))
            print(f"  {name:7}least margins {new}; with the present gains, {old}")
    for caveat in caveats:
        print(caveat, file=sys.stderr)
    if tuning.changes:
        notes = [f"From l2f tune, for {printable(learned.aircraft.name)}.", *caveats, CAUTION]
        comments = [line for note in notes for line in textwrap.wrap(note, 90)]
        system = saved.system if saved else int(parameters.get("MAV_SYS_ID", 1))
        write_parameter_file(folder / files[0], tuning.changes, law.file[1], None, comments, system)
        print(printable(f"Parameters: {folder / files[0]}"))
    print(printable(f"Report: {folder / _REPORT}"))
    return 0 if tuning.tuned else 1


def _check(parameters: dict[str, float], autopilot: str, source: Path) -> None:
    """Refuse values for which the law is not defined."""
    law = LAWS[autopilot]
    divisors = {names.time_constant for names in law.gains} | {law.scaling_speed}
    for name in law.defaults.keys() & parameters.keys():
        value = parameters[name]
        if not (math.isfinite(value) and abs(value) < _LARGEST_VALUE):
            raise InputError(source, name, f"cannot be {value:g}")
        if name in divisors and value <= 0:
            raise InputError(source, name, f"should be above 0, not {value:g}")
