"""`l2f paper`: fly the paper's flight-test matrix, and write one report."""

from __future__ import annotations

import argparse
import os
from pathlib import Path

from l2f_ros.bags.flight_info import versions
from l2f_ros.cli.extras import add_extras_arguments, extras_of
from l2f_ros.cli.progress import ProgressDisplay
from l2f_ros.core.errors import InputError
from l2f_ros.core.output import output_directory, printable, write_json
from l2f_ros.reports.extras import REPORT, SUMMARY
from l2f_ros.scenario import parse_assignments
from l2f_ros.studies.paper import MATRIX, MAX_COMPARED_SEEDS, fly_all, plan
from l2f_ros.studies.scoring.summary import FORMAT_VERSION

_LIMITS = {"seeds": 200, "workers": 64}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command line."""
    add = parser.add_argument
    add("--out", type=Path, metavar="DIR", help="folder for the results (default: new in flights/)")
    compared = f"L1 and learning are compared on the first {MAX_COMPARED_SEEDS}"
    add("--seeds", type=int, default=2, metavar="N", help=f"seeds of each (default 2); {compared}")
    add("--scenarios", nargs="+", default=MATRIX, metavar="NAME", help="fly these instead")
    add("--set", action="append", default=[], metavar="key=value", help="change every scenario")
    cores = min(os.cpu_count() or 1, 8)
    add("--workers", type=int, default=cores, metavar="N", help=f"processes (default {cores})")
    add_extras_arguments(parser)
    parser.epilog = "Exit status: 0 every flight of the matrix was flown, 1 not, 2 bad input."


def run(args: argparse.Namespace) -> int:
    """Fly in-process, write the results, and print how each scenario went."""
    from l2f_ros.reports.paper import paper_page, verdict
    from l2f_ros.reports.paper_tables import by_scenario, kept

    for flag, most in _LIMITS.items():
        if not 1 <= (count := getattr(args, flag)) <= most:
            raise InputError(f"--{flag}", "", f"should be from 1 to {most}, not {count}")
    values, extras = parse_assignments(args.set), extras_of(args)
    sorties = plan(args.scenarios, args.seeds, values)
    out = output_directory(args.out, (SUMMARY, REPORT, *extras.folders), Path("flights", "paper"))
    print(f"Flying {len(sorties)} simulated flights in-process.", flush=True)
    with ProgressDisplay("Flying", len(sorties)) as display:
        fly_all(sorties, args.workers, lambda done: display.show(done, f"{done} flown"))
    flights = [
        {"kind": s.kind, "l1_on": s.scenario.l1.enabled, "learning_on": s.scenario.modeling.enabled}
        | s.summary
        for s in sorties
    ]
    write_json(
        out / SUMMARY,
        {"format": FORMAT_VERSION, "versions": versions(), "set": values, "flights": flights},
    )
    paper_page(sorties, args.set).write(out / REPORT, extras)
    for name, flown in by_scenario(sorties, "matrix").items():
        print(printable(f"  {name:24}{len(kept(flown))} of {len(flown)}"))
    text, good = verdict(sorties)
    print(text, f"Report: {out / REPORT}", sep="\n")
    return 0 if good else 1
