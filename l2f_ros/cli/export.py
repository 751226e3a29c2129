"""`l2f export`: a learned model as an aircraft for JSBSim or Gazebo, or as a linear model."""

from __future__ import annotations

import argparse
import os
import shlex
from itertools import groupby
from pathlib import Path

from l2f_ros.analysis.export.files import MATLAB_FILE, TARGETS, write_export
from l2f_ros.analysis.export.provenance import provenance
from l2f_ros.analysis.identification.learned import load_learned
from l2f_ros.cli.progress import Stages
from l2f_ros.cli.source import add_reading_arguments, print_notes
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.output import printable

_USES = {
    "matlab": f"In MATLAB: load {MATLAB_FILE}; sys = ss(A, B, C, D, 'StateName', StateName, "
    "'InputName', InputName, 'OutputName', OutputName)",
    "python-control": "In Python: from linear_model import system",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command line."""
    text = "a flight's folder, a bag, a model file, or a log with --aircraft"
    parser.add_argument("source", type=Path, metavar="FLIGHT_OR_MODEL", help=text)
    add_reading_arguments(parser, "aircraft file, or a shipped name: needed for a log")
    parser.add_argument("--to", required=True, choices=TARGETS, help="what to write")
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="the folder for it")


def run(args: argparse.Namespace) -> int:
    """Write the files, and say what in them is not measured."""
    aircraft = None if args.aircraft is None else load_aircraft(args.aircraft)
    with Stages() as progress:
        learned = load_learned(args.source, aircraft, args.map, args.namespace, progress)
    print_notes(learned)
    files = write_export(learned, args.to, args.out)
    print(*provenance(learned), sep="\n")
    print(printable(f"Wrote {', '.join(files)} in {args.out}"))
    fly = f"To fly it: l2f fly nominal --{args.to} {_quoted(str(args.out.resolve()))}"
    print(printable(_USES.get(args.to, fly)))
    return 0


def _quoted(text: str) -> str:
    """One word for the shell. What cannot be printed is spelled out, as bash and zsh read it."""
    if os.name == "nt":
        return f'"{text}"'
    parts = []
    for is_plain, letters in groupby(text, str.isprintable):
        part = "".join(letters)
        spelled = "".join(f"\\x{byte:02x}" for byte in os.fsencode(part))
        parts.append(shlex.quote(part) if is_plain else f"$'{spelled}'")
    return "".join(parts)
