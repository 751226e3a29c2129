"""Checking what a user gives the tuner, from the command line or from a program."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path

from l2f_ros.analysis.identification.learned import Learned
from l2f_ros.analysis.tuning.tune import LAWS
from l2f_ros.core.errors import InputError
from l2f_ros.core.parameter_file import ParameterFile, read_parameter_file, recognise_autopilot

_LONGEST_LAG = 0.5  # s
_LARGEST_VALUE = 1e6


def check_lag(name: str, lag: float | None) -> None:
    """Refuse a time, in seconds, that no servo or link takes."""
    if lag is not None and not 0 <= lag <= _LONGEST_LAG:
        raise InputError(name, "", f"should be from 0 to {_LONGEST_LAG} s, not {lag:g}")


def read_present(path: Path, autopilot: str) -> ParameterFile:
    """A ground station's parameter file, which must be of this autopilot."""
    saved = read_parameter_file(path)
    if saved.autopilot != autopilot:
        raise InputError(path, "", f"does not hold {LAWS[autopilot].name}'s parameters")
    return saved


def present_parameters(
    learned: Learned, autopilot: str, given: Mapping[str, float], source: str | Path
) -> dict[str, float]:
    """Those that are `given`, over those of the flight. The law must be defined for them."""
    law, flown = LAWS[autopilot], learned.flown.parameters
    parameters = {**(flown if recognise_autopilot(flown) == autopilot else {}), **given}
    divisors = {names.time_constant for names in law.gains} | {law.scaling_speed}
    for name in law.defaults.keys() & parameters.keys():
        value = parameters[name]
        if not (math.isfinite(value) and abs(value) < _LARGEST_VALUE):
            raise InputError(source, name, f"cannot be {value:g}")
        if name in divisors and value <= 0:
            raise InputError(source, name, f"should be above 0, not {value:g}")
    return parameters
