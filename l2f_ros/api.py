"""What a program should import: docs/api.md has an example of each use.

Every later version keeps these names working. Importing them loads no ROS, JSBSim or plotting:
each function loads what it needs when it is called.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from l2f_ros.bags.record import FlightRecord
from l2f_ros.control.l1 import (
    ControlFilter,
    L1Controller,
    Segment,
    Subsystem,
    SwitchedPlant,
    reference_system,
)
from l2f_ros.core.aircraft import Aircraft, load_aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.frames import body_to_ned
from l2f_ros.core.parameters import FieldError, validate
from l2f_ros.core.signals import (
    COEFFICIENTS,
    FRAME_TIME,
    GRAVITY,
    MOTION_VARIABLES,
    Actuators,
    Adaptation,
    Array,
    Breach,
    Channel,
    Excitation,
    Guidance,
    Mode,
    Model,
    Outcome,
    Pilot,
    Protection,
    RateCommand,
    Request,
    State,
    Status,
    Switch,
    Truth,
)
from l2f_ros.excitation.multisine import Multisine, design_multisines
from l2f_ros.modeling.model_file import read_prior
from l2f_ros.modeling.prior import prior_model
from l2f_ros.modeling.settings import ModelingSettings
from l2f_ros.ros.network import stay_on_loopback
from l2f_ros.scenario import Scenario
from l2f_ros.scenario import load_scenario as _load_scenario
from l2f_ros.simulator.runner import InProcessFlight, fly
from l2f_ros.studies.learned_plant import with_learned_plant
from l2f_ros.wiring.methods.controller import Command, Dynamics, Reference
from l2f_ros.wiring.vehicle import Reading, Vehicle

if TYPE_CHECKING:
    from l2f_ros.analysis.identification.learned import Learned
    from l2f_ros.studies.replay import Comparison

__all__ = [
    "COEFFICIENTS",
    "FRAME_TIME",
    "GRAVITY",
    "MOTION_VARIABLES",
    "Actuators",
    "Adaptation",
    "Aircraft",
    "Breach",
    "Channel",
    "Command",
    "ControlFilter",
    "Dynamics",
    "Estimate",
    "Excitation",
    "FlightRecord",
    "Guidance",
    "InProcessFlight",
    "InputError",
    "L1Controller",
    "LinearModel",
    "Mode",
    "Model",
    "Multisine",
    "Outcome",
    "Pilot",
    "Protection",
    "RateCommand",
    "Reading",
    "Reference",
    "Request",
    "Scenario",
    "Segment",
    "State",
    "Status",
    "Subsystem",
    "Switch",
    "SwitchedPlant",
    "Truth",
    "TunedGains",
    "Vehicle",
    "body_to_ned",
    "certify",
    "compare",
    "derivative",
    "design_multisines",
    "export",
    "fly",
    "gazebo_values",
    "identify",
    "jsbsim_values",
    "linear_model",
    "load_aircraft",
    "load_flight",
    "load_model",
    "load_scenario",
    "performance",
    "prior_model",
    "reference_system",
    "replay",
    "report",
    "stay_on_loopback",
    "summarise",
    "tune",
]


class Estimate(NamedTuple):
    """A value and its standard error."""

    value: float
    sigma: float


class TunedGains(NamedTuple):
    """The autopilot's parameters that should change, by name, and the contents of tuning.json."""

    parameters: dict[str, float]
    document: dict[str, Any]


class LinearModel(NamedTuple):
    """x' = a x + b u for changes from level flight, with the names of x and of u."""

    a: Array
    b: Array
    states: tuple[str, ...]
    inputs: tuple[str, ...]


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
    settings = _modeling_settings(values or {}, known)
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


def compare(
    first: str | Path,
    second: str | Path,
    *,
    aircraft: Aircraft | str | Path | None = None,
    mapping: str | Path | None = None,
) -> dict[str, Any]:
    """What `l2f compare --json` prints for two flights, logs or model files."""
    from l2f_ros.analysis.identification.learned import load_comparison

    known = load_aircraft(aircraft) if isinstance(aircraft, str | Path) else aircraft
    columns = None if mapping is None else Path(mapping)
    return load_comparison((Path(first), Path(second)), known, columns).as_dict()


def load_model(path: str | Path) -> Model:
    """The model in a model file, or the last one in a flight's folder or bag."""
    from l2f_ros.analysis.identification.learned import load_last_model

    return load_last_model(Path(path))


def load_flight(path: str | Path, namespace: str | None = None) -> FlightRecord:
    """The flight in a bag or in a flight's folder. `namespace` picks one of several aircraft."""
    from l2f_ros.bags.flight import FlightBag

    bag = FlightBag(Path(path), namespace)
    record = bag.record()
    for note in bag.warnings:
        warnings.warn(note, stacklevel=2)
    return record


def summarise(record: FlightRecord) -> dict[str, Any]:
    """The measures of a flight, as in summary.json."""
    from l2f_ros.studies.scoring.dynamics import fitted_responses
    from l2f_ros.studies.scoring.summary import summarise as score

    return score(record) | fitted_responses(record)


def report(
    path: str | Path,
    out: str | Path,
    namespace: str | None = None,
    *,
    figures: Sequence[str] = (),
    csv: bool = False,
) -> Path:
    """Write a bag's summary and report into `out`, as `l2f report` does, and return the report.

    `figures` names the formats, such as `svg` or `pdf`, in which to save each figure as well.
    """
    from l2f_ros.core.output import output_directory, write_json
    from l2f_ros.reports.extras import REPORT, SUMMARY, Extras
    from l2f_ros.reports.flight import flight_page, flight_summary
    from l2f_ros.studies.flight import Flight

    extras = Extras((figures,) if isinstance(figures, str) else tuple(figures), csv)
    flight = Flight.from_bag(Path(path), namespace)
    folder = output_directory(Path(out), (SUMMARY, REPORT, *extras.folders), Path(out))
    for note in flight.warnings:
        warnings.warn(note, stacklevel=2)
    write_json(folder / SUMMARY, summary := flight_summary(flight))
    flight_page(flight, summary).write(folder / REPORT, extras)
    return folder / REPORT


def replay(path: str | Path, namespace: str | None = None, *, trust: bool = False) -> Comparison:
    """Run a bag's inputs through the components again, and compare the outputs with its own.

    A bag that names a module or a file among its methods is refused, unless you `trust` that code.
    """
    from l2f_ros.bags.flight import FlightBag
    from l2f_ros.studies.replay import Replay

    return Replay(FlightBag(Path(path), namespace), trust=trust).run()


def tune(
    source: FlightRecord | str | Path | Sequence[str | Path],
    autopilot: str | None = None,
    *,
    aircraft: Aircraft | str | Path | None = None,
    mapping: str | Path | None = None,
    parameters: Mapping[str, float] | str | Path | None = None,
    servo_lag: float | None = None,
    link_delay: float | None = None,
    out: str | Path | None = None,
    window: tuple[float, float] = (0.0, math.inf),
    travel: float | Sequence[float] | None = None,
    without_pitot: bool = False,
) -> TunedGains:
    """The gains that `l2f tune` designs for `px4` or `ardupilot`. Nothing is sent to either.

    `source` is a record, a model file, or one or more logs, bags or flights' folders. `window` is
    the part of each to fit, in seconds, and `travel` is `--travel` in radians. `parameters` are
    the autopilot's present ones, by name or as a ground station's file. With `out`, the command's
    files are written into that folder. An axis that is left unchanged, and each of the design's
    other caveats, is issued as a warning.
    """
    from l2f_ros.analysis.tuning import inputs, results
    from l2f_ros.analysis.tuning.tune import tune as design
    from l2f_ros.autopilots.firmware import LAW_KINDS

    if autopilot is not None:
        _place(autopilot, tuple(LAW_KINDS), "autopilot", "tune")
    inputs.check_lag("servo_lag", servo_lag)
    inputs.check_lag("link_delay", link_delay)
    if not 0 <= window[0] < window[1]:
        raise InputError("window", "", "should be a start from 0 s, and a later end")
    if isinstance(parameters, str | Path):
        saved, origin = inputs.read_present(Path(parameters), autopilot), str(parameters)
    else:
        saved, origin = inputs.as_present(parameters or {}, "parameters"), "parameters"
    learned = _learned(source, aircraft, mapping, window)
    if travel is not None:
        angles = list(travel) if isinstance(travel, Sequence) else [travel]
        inputs.check_travel("travel", angles)
        learned = inputs.with_travel(learned, "travel", angles)
    present = inputs.present_of(learned, autopilot, saved, origin)
    tuning = design(learned, present, servo_lag, link_delay, without_pitot)
    document = results.tuning_document(tuning)
    if out is not None:
        from l2f_ros.reports.tuning import REPORT, tuning_page, write_gains

        folder = write_gains(tuning, document, Path(out), Path(out))
        tuning_page(tuning, document).write(folder / REPORT)
    for caveat in results.caveats(document):
        warnings.warn(caveat, stacklevel=2)
    return TunedGains(dict(tuning.changes), document)


def export(
    source: FlightRecord | str | Path,
    to: str,
    out: str | Path,
    *,
    aircraft: Aircraft | str | Path | None = None,
    mapping: str | Path | None = None,
) -> list[Path]:
    """Write what `l2f export` does for one of its targets, such as `jsbsim`, and list the files.

    `source` is a record, a flight's folder, a bag, a model file, or a log with its `aircraft`.
    """
    from l2f_ros.analysis.export.files import TARGETS, write_export

    _place(to, TARGETS, "to", "export")
    names = write_export(_learned(source, aircraft, mapping), to, Path(out))
    return [Path(out, name) for name in names]


def linear_model(
    source: FlightRecord | str | Path,
    *,
    aircraft: Aircraft | str | Path | None = None,
    mapping: str | Path | None = None,
) -> LinearModel:
    """The linear model that `export` writes for MATLAB and python-control."""
    from l2f_ros.analysis.export import files, linear
    from l2f_ros.dynamics.linear_model import STATES

    learned = _learned(source, aircraft, mapping)
    files.require_identified(learned)
    a, b, inputs = linear.linear_model(learned)
    return LinearModel(a, b, STATES, tuple(inputs))


def performance(
    source: FlightRecord | str | Path | Sequence[str | Path],
    *,
    aircraft: Aircraft | str | Path | None = None,
    mapping: str | Path | None = None,
    window: tuple[float, float] = (0.0, math.inf),
) -> dict[str, Any]:
    """The entry `performance` of summary.json, for any source that `tune` takes.

    What the flight did not measure is absent. A log needs its `aircraft`.
    """
    from l2f_ros.analysis.performance.document import KEY, performance_entries

    if not 0 <= window[0] < window[1]:
        raise InputError("window", "", "should be a start from 0 s, and a later end")
    learned = _learned(source, aircraft, mapping, window)
    return performance_entries(learned.flown.performance, learned.aircraft)[KEY]


def certify(
    scenario: Scenario | FlightRecord | str | Path, model: Model | str | Path | None = None
) -> dict[str, Any]:
    """The certificate of the flight controller, as `l2f certify --json` prints it.

    A record, a flight's folder, a bag or a model file holds its own scenario, and may stand in for
    one. A `Scenario` may be given a `model`, or the path of one, as `--model` does.
    """
    from l2f_ros.analysis.certificates import sources
    from l2f_ros.core.output import json_ready

    if isinstance(scenario, Scenario):
        found = sources.certify_settings(scenario, model)
    elif model is not None:
        raise InputError("certify", "model", "goes only with a scenario")
    elif isinstance(scenario, FlightRecord):
        found = sources.certify_record(scenario, sources.Changes())
    else:
        found = sources.certify_path(Path(scenario), sources.Changes())
    return dict(json_ready(found.as_dict()))


def load_scenario(name: str | Path, values: Mapping[str, Any] | None = None) -> Scenario:
    """Read a shipped scenario or a scenario file, then apply `values` by dotted key."""
    return with_learned_plant(_load_scenario(name, values))


def gazebo_values(model: str | Path) -> dict[str, Any]:
    """The values for `load_scenario` that fly a model in Gazebo, as `l2f fly --gazebo` does."""
    from l2f_ros.simulator.gazebo import models

    return models.gazebo_values(str(model))


def jsbsim_values(model: str | Path, airspeed: float | None = None) -> dict[str, Any]:
    """The values for `load_scenario` that fly a JSBSim model, as `l2f fly --jsbsim` does."""
    from l2f_ros.simulator.jsbsim.stock import stock_values

    return stock_values(str(model), airspeed)


def _learned(
    source: FlightRecord | str | Path | Sequence[str | Path],
    aircraft: Aircraft | str | Path | None,
    mapping: str | Path | None,
    window: tuple[float, float] | None = None,
) -> Learned:
    """With a `window`, a log needs no aircraft."""
    from l2f_ros.analysis.identification import learned as sources

    if isinstance(source, FlightRecord):
        if aircraft is not None or mapping is not None or window not in (None, sources.WHOLE):
            cause = "a record takes no aircraft or mapping, and no window"
            raise InputError(source.scenario.name, "", cause)
        return sources.learned_in(source, Path(source.scenario.name))
    paths = [Path(source)] if isinstance(source, str | Path) else list(map(Path, source))
    if not paths:
        raise InputError("source", "", "names no flight")
    known = load_aircraft(aircraft) if isinstance(aircraft, str | Path) else aircraft
    names = None if mapping is None else Path(mapping)
    if window is None:
        learned = sources.load_learned(paths[0], known, names)
    else:
        learned = sources.load_flights(paths, known, names, None, (window[0], window[1]))
    for note in learned.notes:
        warnings.warn(note, stacklevel=3)
    return learned


def _place(name: str, names: Sequence[str], kind: str, caller: str = "derivative") -> int:
    if name not in names:
        raise InputError(caller, kind, f"{name!r} is not one of {', '.join(names)}")
    return names.index(name)


def _modeling_settings(values: Mapping[str, Any], aircraft: Aircraft) -> ModelingSettings:
    """All of every log goes into one model, so no change of aircraft is looked for."""
    given = {key.removeprefix("modeling."): value for key, value in values.items()}
    if isinstance(given.get("prior"), str | Path):
        given["prior"] = read_prior(Path(given["prior"]), aircraft)
    return validate(ModelingSettings, {"detect_changes": False} | given, "identify")
