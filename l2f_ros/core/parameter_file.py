"""An autopilot's parameters, in the files that QGroundControl and Mission Planner save and load.

A QGroundControl row is `system component NAME value type`, parted by tabs. A Mission Planner
row is `NAME,value`; MAVProxy and ArduPilot's own defaults files put spaces for the comma.
One of PX4's airframe files is a shell script, whose rows are `param set-default NAME value`.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from l2f_ros.core.errors import InputError
from l2f_ros.core.output import write_text
from l2f_ros.core.yaml_files import read_text

Format = Literal["qgc", "mission_planner"]
Autopilot = Literal["px4", "ardupilot"]

MAX_BYTES = 1024 * 1024
INT8, INT16, INT32, REAL32 = 2, 4, 6, 9  # of MAV_PARAM_TYPE
_NAME = re.compile(r"[A-Z0-9_]{1,16}")
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")  # or is that a decimal comma?
_SETTING = re.compile(r"param\s+(set|set-default)\s+(.*)")
_HEADER = re.compile(r"^#\s*(Stack|Version):[ \t]*(\S.*)", re.MULTILINE)
_PREFIXES: dict[Autopilot, tuple[str, ...]] = {
    "px4": ("SYS_AUTOSTART", "COM_", "FW_", "CA_", "EKF2_", "PWM_MAIN_"),
    "ardupilot": ("FORMAT_VERSION", "SERVO1_", "RLL", "PTCH", "EK3_", "AHRS_", "TECS_"),
}


@dataclass(frozen=True)
class ParameterFile:
    """The autopilot's parameters by name. Only a QGroundControl file gives `types`."""

    values: dict[str, float]
    types: dict[str, int]
    format: Format
    autopilot: Autopilot | None
    system: int = 1
    firmware: str = ""  # such as `PX4 1.15.4`, if QGroundControl's header says


def recognise_autopilot(names: Iterable[str]) -> Autopilot | None:
    """Whose parameters these are, if their names tell."""
    names = list(names)
    px4, ardupilot = (sum(name.startswith(own) for name in names) for own in _PREFIXES.values())
    return None if px4 == ardupilot else "px4" if px4 > ardupilot else "ardupilot"


def read_parameter_file(path: Path) -> ParameterFile:
    """Read any format. Rows of a camera, a gimbal or another component are left out."""
    content = read_text(path, MAX_BYTES).rstrip("\x1a")
    lines = content.splitlines()
    is_script = content.startswith("#!") or any(_SETTING.match(line.strip()) for line in lines)
    owners: dict[tuple[int, int], list[tuple[str, list[str]]]] = {}
    for number, line in _script_rows(path, lines) if is_script else enumerate(lines, 1):
        if not (cells := _cells(line)):
            continue
        owner = (1, 1)
        if len(cells) == 5 and all(cell.isdecimal() and len(cell) < 4 for cell in cells[:2]):
            owner, cells = (int(cells[0]), int(cells[1])), cells[2:]
        elif len(cells) != 2:
            cause = "expected NAME,value or the five columns that QGroundControl saves"
            raise InputError(path, f"line {number}", cause)
        owners.setdefault(owner, []).append((f"line {number}", cells))
    if not owners:
        raise InputError(path, "", "holds no parameters")
    systems = sorted({system for system, _ in owners})
    if len(systems) > 1:
        raise InputError(path, "", f"holds the parameters of several vehicles: {systems}")
    values: dict[str, float] = {}
    types: dict[str, int] = {}
    for where, (name, text, *kind) in owners[min(owners)]:
        name = name.upper()
        if not _NAME.fullmatch(name):
            raise InputError(path, where, f"{name[:40]!r} is not the name of a parameter")
        if _THOUSANDS.fullmatch(text) or not _NUMBER.fullmatch(text.replace(",", ".")):
            raise InputError(path, where, f"{name} should be a plain number, not {text[:40]!r}")
        if kind and kind[0] not in map(str, range(1, 11)):
            raise InputError(path, where, f"the type of {name} should be from 1 to 10")
        value = float(text.replace(",", "."))
        if kind and int(kind[0]) < REAL32 and not value.is_integer():
            raise InputError(path, where, f"{name} should be a whole number, not {text[:40]!r}")
        if name in values and values[name] != value:
            raise InputError(path, where, f"{name} is given twice, with different values")
        values[name] = value
        types |= {name: int(kind[0])} if kind else {}
    form: Format = "qgc" if types or is_script else "mission_planner"
    autopilot = "px4" if is_script else recognise_autopilot(values)
    return ParameterFile(values, types, form, autopilot, systems[0], _firmware(content))


def _firmware(content: str) -> str:
    header = dict(_HEADER.findall(content))
    if len(header) < 2 or not re.match(r"\d+\.\d", header["Version"]):
        return ""
    return f"{header['Stack'].split()[0]} {'-'.join(header['Version'].split())}"


def _script_rows(path: Path, lines: list[str]) -> list[tuple[int, str]]:
    """The line number and `NAME value` of each setting that holds once the script has run."""
    rows: dict[str, dict[str, tuple[int, str]]] = {"set-default": {}, "set": {}}
    depth = 0
    for number, line in enumerate(lines, 1):
        line = line.partition("#")[0].strip()
        words = re.split(r"[\s;]+", line)
        depth += words[0] in ("if", "case")
        if depth and re.search(r"\bparam\s+set", line):
            cause = "sets a parameter only under a condition; save them from the ground station"
            raise InputError(path, f"line {number}", cause)
        depth = max(depth - (words[-1] in ("fi", "esac")), 0)
        if words[0] == "." and line.endswith("rc.mc_defaults"):  # which makes it a multicopter
            line = "param set-default MAV_TYPE 2"
        if setting := _SETTING.fullmatch(line):
            if len(cells := setting[2].split()) != 2:
                raise InputError(path, f"line {number}", f"expected param {setting[1]} NAME value")
            rows[setting[1]][cells[0].upper()] = number, setting[2]
    return list((rows["set-default"] | rows["set"]).values())


def _cells(line: str) -> list[str]:
    """A row's cells. Where commas part no cells, a comma belongs to a number."""
    line = line.partition("#")[0].replace("@READONLY", "").replace("\N{MINUS SIGN}", "-").strip()
    cells = [cell for cell in re.split(r'[\s;="]+', line) if cell.strip(",")]
    if len(cells) in (2, 5) and not any(cell[0] == "," or cell[-1] == "," for cell in cells):
        return cells
    return [cell for cell in re.split(r'[\s,;="]+', line) if cell]


def write_parameter_file(
    path: Path,
    values: Mapping[str, float],
    format: Format,
    types: Mapping[str, int] | None = None,
    comments: Iterable[str] = (),
    system: int = 1,
) -> None:
    """Save a new file that the ground station loads. An `int` with no type given is INT32."""
    lines = [f"# {line}".rstrip() for comment in comments for line in comment.splitlines() or [""]]
    if format == "qgc":
        lines.append("# Vehicle-Id Component-Id Name Value Type")
    for name, value in sorted(values.items()):
        if not (_NAME.fullmatch(name) and math.isfinite(value)):
            raise InputError(path, name, f"cannot be saved as a parameter with the value {value}")
        kind = (types or {}).get(name, INT32 if isinstance(value, int) else REAL32)
        single = np.format_float_positional(np.float32(value), trim="-")
        text = str(round(value)) if kind < REAL32 else single
        qgc = f"{system}\t1\t{name}\t{text}\t{kind}"
        lines.append(qgc if format == "qgc" else f"{name},{text}")
    write_text(path, "\n".join(lines) + "\n")
