"""`l2f export`: a learned model as a JSBSim aircraft, or as a linear model."""

from __future__ import annotations

import argparse
import shlex
from pathlib import Path

from l2f_ros.analysis.export.files import MATLAB_FILE, TARGETS, write_export
from l2f_ros.analysis.export.provenance import provenance
from l2f_ros.cli.source import add_source_arguments, load_source
from l2f_ros.core.output import printable

_USES = {
    "matlab": f"In MATLAB: load {MATLAB_FILE}; sys = ss(A, B, C, D, 'StateName', StateName, "
    "'InputName', InputName, 'OutputName', OutputName)",
    "python-control": "In Python: from linear_model import system",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command line."""
    add_source_arguments(parser)
    parser.add_argument("--to", required=True, choices=TARGETS, help="what to write")
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="the folder for it")


def run(args: argparse.Namespace) -> int:
    """Write the files, and say what in them is not measured."""
    learned = load_source(args)
    files = write_export(learned, args.to, args.out)
    print(*provenance(learned), sep="\n")
    print(printable(f"Wrote {', '.join(files)} in {args.out}"))
    fly = f"To fly it: l2f fly nominal --jsbsim {shlex.quote(str(args.out.resolve()))}"
    print(printable(_USES.get(args.to, fly)))
    return 0
