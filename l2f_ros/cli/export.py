"""`l2f export`: a learned model as a JSBSim aircraft, or as a linear model."""

from __future__ import annotations

import argparse
import shlex
from pathlib import Path

from l2f_ros.analysis.export.jsbsim import jsbsim_files
from l2f_ros.analysis.export.linear import matlab_file, python_module
from l2f_ros.analysis.export.provenance import provenance
from l2f_ros.cli.progress import printable
from l2f_ros.cli.source import add_source_arguments, load_source
from l2f_ros.core.errors import InputError
from l2f_ros.core.output import file_name, output_directory

_MATLAB, _PYTHON = "linear_model.mat", "linear_model.py"
_USES = {
    "matlab": f"In MATLAB: load {_MATLAB}; sys = ss(A, B, C, D, 'StateName', StateName, "
    "'InputName', InputName, 'OutputName', OutputName)",
    "python-control": "In Python: from linear_model import system",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command line."""
    add_source_arguments(parser)
    parser.add_argument("--to", required=True, choices=("jsbsim", *_USES), help="what to write")
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="the folder for it")


def run(args: argparse.Namespace) -> int:
    """Write the files, and say what in them is not measured."""
    learned = load_source(args)
    if not learned.model.identified.any():
        raise InputError(
            learned.source, "", "no derivative is identified, so all would be the prior"
        )
    if args.to == "jsbsim":
        # JSBSim looks for an aircraft in a file that is named like its folder.
        texts = jsbsim_files(learned, file_name(args.out.resolve().name))
        files = {name: text.encode() for name, text in texts.items()}
    elif args.to == "matlab":
        files = {_MATLAB: matlab_file(learned)}
    else:
        files = {_PYTHON: python_module(learned).encode()}
    folder = output_directory(args.out, files, args.out)
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        with (folder / name).open("xb") as stream:
            stream.write(content)
    print(*provenance(learned), sep="\n")
    print(printable(f"Wrote {', '.join(files)} in {folder}"))
    fly = f"To fly it: l2f fly nominal --jsbsim {shlex.quote(str(folder.resolve()))}"
    print(printable(_USES.get(args.to, fly)))
    return 0
