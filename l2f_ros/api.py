"""What a program should import: docs/api.md has an example of each use.

Importing it loads no ROS, JSBSim or plotting, and a log reader is loaded only when it is needed.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from l2f_ros.bags.record import FlightRecord
from l2f_ros.control.l1 import ControlFilter, L1Controller, Subsystem
from l2f_ros.core.aircraft import Aircraft, load_aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.parameters import FieldError, validate
from l2f_ros.core.signals import (
    COEFFICIENTS,
    FRAME_TIME,
    Actuators,
    Mode,
    Model,
    Outcome,
    State,
    Truth,
)
from l2f_ros.excitation.multisine import Multisine, design_multisines
from l2f_ros.modeling.model_file import read_prior
from l2f_ros.modeling.settings import ModelingSettings
from l2f_ros.scenario import Scenario, load_scenario
from l2f_ros.simulator.runner import fly
from l2f_ros.wiring.vehicle import Reading, Vehicle

__all__ = [
    "FRAME_TIME",
    "Actuators",
    "Aircraft",
    "ControlFilter",
    "Estimate",
    "FlightRecord",
    "InputError",
    "L1Controller",
    "Mode",
    "Model",
    "Multisine",
    "Outcome",
    "Reading",
    "Scenario",
    "State",
    "Subsystem",
    "Truth",
    "Vehicle",
    "derivative",
    "design_multisines",
    "fly",
    "identify",
    "load_aircraft",
    "load_model",
    "load_scenario",
]


class Estimate(NamedTuple):
    """A value and its standard error."""

    value: float
    sigma: float


def derivative(model: Model, coefficient: str, variable: str) -> Estimate | None:
    """One derivative per radian, as in `derivative(model, "Cm", "alpha")`.

    It is None if the data did not identify it: the model's array then holds no result.
    """
    row = _place(coefficient, COEFFICIENTS, "coefficient")
    column = _place(variable, model.variables, "variable")
    if not model.identified[row, column]:
        return None
    return Estimate(float(model.derivatives[row, column]), float(model.sigmas[row, column]))


def identify(
    logs: str | Path | Sequence[str | Path],
    aircraft: Aircraft | str | Path,
    *,
    mapping: str | Path | None = None,
    window: tuple[float, float] = (0.0, math.inf),
    values: Mapping[str, Any] | None = None,
) -> Model:
    """The model that `l2f identify` learns from one log, or from several together.

    `aircraft` may be a file or a shipped name, and `mapping` is a file that names the columns.
    `window` is in seconds from the start of each log. `values` holds modeling parameters by
    dotted key. What the readers note, and each log that is skipped, is issued as a warning.
    """
    from l2f_ros.analysis.identification.identify import identify as learn
    from l2f_ros.logs.batch import read_logs

    paths = [Path(log) for log in ([logs] if isinstance(logs, str | Path) else logs)]
    if not paths or len({path.resolve() for path in paths}) < len(paths):
        raise InputError("identify", "logs", "should be one or more, each given once")
    if not 0 <= window[0] < window[1]:
        raise InputError("identify", "window", f"needs 0 <= start < end, not {window}")
    known = aircraft if isinstance(aircraft, Aircraft) else load_aircraft(aircraft)
    settings = _modeling_settings(values or {})
    notes: list[str] = []
    columns = None if mapping is None else Path(mapping)
    flights = read_logs(paths, known, columns, window, warn=notes.append)
    notes += [f"{flight.path}: {note}" for flight in flights for note in flight.notes]
    for note in notes:
        warnings.warn(note, stacklevel=2)
    try:
        return learn(flights, known, settings).model
    except FieldError as error:
        raise InputError("identify", error.field, str(error)) from None


def load_model(path: str | Path) -> Model:
    """The model in a model file, or the last one in a flight's folder or bag."""
    from l2f_ros.analysis.identification.learned import load_learned

    return load_learned(Path(path)).model


def _place(name: str, names: Sequence[str], kind: str) -> int:
    if name not in names:
        raise InputError("derivative", kind, f"{name!r} is not one of {', '.join(names)}")
    return names.index(name)


def _modeling_settings(values: Mapping[str, Any]) -> ModelingSettings:
    """All of every log goes into one model, so no change of aircraft is looked for."""
    given = {key.removeprefix("modeling."): value for key, value in values.items()}
    if isinstance(given.get("prior"), str | Path):
        given["prior"] = read_prior(Path(given["prior"]))
    return validate(ModelingSettings, {"detect_changes": False} | given, "identify")
