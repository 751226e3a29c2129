"""Writing a learned model into a folder, in the form that another program reads."""

from __future__ import annotations

import os
import re
from pathlib import Path

from l2f_ros.analysis.export.jsbsim import jsbsim_files
from l2f_ros.analysis.export.linear import matlab_file, python_module
from l2f_ros.analysis.identification.learned import Learned
from l2f_ros.core.errors import InputError
from l2f_ros.core.output import file_name, output_directory, saved_together, write_bytes

TARGETS = ("jsbsim", "gazebo", "matlab", "python-control")
MATLAB_FILE, PYTHON_FILE = "linear_model.mat", "linear_model.py"


def require_identified(learned: Learned) -> None:
    """Refuse a model that says nothing of its aircraft."""
    if not learned.model.identified.any():
        cause = (
            "no derivative is identified, so all would be the prior. Derivatives need an aircraft "
            "file: if this model was made without one, export the log itself with --aircraft FILE"
        )
        raise InputError(learned.source, "", cause)


def write_export(learned: Learned, target: str, folder: Path) -> list[str]:
    """Write the files for one of TARGETS, and return their paths within the folder."""
    require_identified(learned)
    if target == "jsbsim":
        texts = jsbsim_files(learned, _jsbsim_name(folder))
        files = {name: text.encode() for name, text in texts.items()}
    elif target == "gazebo":
        from l2f_ros.analysis.export.gazebo import gazebo_files  # which alone needs JSBSim itself

        texts = gazebo_files(learned, file_name(folder.resolve().name))
        files = {name: text.encode() for name, text in texts.items()}
    elif target == "matlab":
        files = {MATLAB_FILE: matlab_file(learned)}
    else:
        files = {PYTHON_FILE: python_module(learned).encode()}
    output_directory(folder, files, folder)
    for inner in {(folder / name).parent for name in files}:
        output_directory(inner, (), inner)
    with saved_together():
        for name, content in files.items():
            write_bytes(folder / name, content)
    return list(files)


def _jsbsim_name(folder: Path) -> str:
    """JSBSim looks for an aircraft in a file that is named exactly like its folder."""
    whole = Path(os.path.realpath(folder))
    # It reads a path as UTF-8, and a backslash in it as a slash.
    if re.search(r"[\\\ud800-\udfff]", whole.as_posix()):
        cause = "JSBSim cannot open a path with a backslash, or one that is not UTF-8"
        raise InputError(whole, "", f"{cause}; choose another --out")
    return whole.name
