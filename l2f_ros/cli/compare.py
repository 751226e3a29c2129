"""`l2f compare`: say whether an aircraft has changed."""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path

from l2f_ros.analysis.identification.compare import change_text
from l2f_ros.analysis.identification.learned import load_comparison
from l2f_ros.cli.extras import add_extras_arguments, extras_of
from l2f_ros.cli.progress import Stages
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.output import json_ready, output_directory, printable, write_json
from l2f_ros.dynamics.axes import AXES

FILES = RESULT_FILE, REPORT_FILE = "comparison.json", "report.html"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    add = parser.add_argument
    add("first", type=Path, metavar="A", help="a flight's folder, a bag, a log or a model file")
    add("second", type=Path, metavar="B", help="another, of any of those kinds")
    add("--aircraft", metavar="FILE", help="aircraft file, or a shipped name, for logs and models")
    add("--map", type=Path, metavar="FILE", help="YAML file that names a log's columns and units")
    add("--json", action="store_true", help="print the result as JSON")
    add("--out", type=Path, metavar="DIR", help=f"write {RESULT_FILE} and {REPORT_FILE} here")
    add_extras_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Compare. The exit status is 1 if the two have no axis in common that the data fix."""
    extras = extras_of(args, needs_out=True)
    aircraft = None if args.aircraft is None else load_aircraft(args.aircraft)
    if args.out is not None and args.out.exists():
        output_directory(args.out, (*FILES, *extras.folders), args.out)
    paths = args.first, args.second
    with Stages() as progress:
        comparison = load_comparison(paths, aircraft, args.map, progress)
    document = json_ready({"sources": list(map(str, paths))} | comparison.as_dict())
    lines = [printable(f"{paths[1]} against {paths[0]}, at {comparison.reading:.1f} m/s:", "?")]
    for axis in AXES:
        text = "not compared: one of the two does not fix its response"
        if entry := document["axes"].get(axis):
            text = f"{'CHANGED' if entry['changed'] else 'the same'}: {change_text(entry)}"
        lines.append(f"  {axis:<7}{text}")
    closing = "Add --out DIR for the responses and the modes, overlaid."
    if args.out is not None:
        from l2f_ros.reports.comparison import comparison_page

        page = comparison_page(comparison, document)
        folder = output_directory(args.out, (*FILES, *extras.folders), args.out)
        write_json(folder / RESULT_FILE, document)
        page.write(folder / REPORT_FILE, extras)
        closing = f"Report: {folder / REPORT_FILE}"
    print(json.dumps(document, indent=1) if args.json else "\n".join([*lines, "", closing]))
    if not comparison.axes:
        print("l2f: no axis could be compared", file=sys.stderr)
    return int(not comparison.axes)
