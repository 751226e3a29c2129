"""A learned model with its aircraft and its flight, from a bag, a model file or another log."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from l2f_ros.analysis.identification.compare import Comparison, compare
from l2f_ros.analysis.identification.fit_file import fit_of_model
from l2f_ros.analysis.identification.flights import flight_performance, identify_flight
from l2f_ros.analysis.identification.flown import Flown, describe_flown, flown_in
from l2f_ros.analysis.identification.identify import Identification, identify
from l2f_ros.analysis.identification.linear_fit import LinearFit
from l2f_ros.analysis.identification.model_reader import read_model
from l2f_ros.bags.flight import FlightBag
from l2f_ros.bags.flight_info import autopilot_parameters, full_throttle
from l2f_ros.bags.record import FlightRecord
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import FRAME_TIME, MOTION_VARIABLES, Mode, Model
from l2f_ros.dynamics.trim import Trim, level_drag, level_trim
from l2f_ros.logs.batch import read_logs, refuse_repeats
from l2f_ros.logs.checks.same_aircraft import check_comparable
from l2f_ros.logs.formats.detect import is_bag
from l2f_ros.modeling.settings import ModelingSettings

Progress = Callable[[str, float], None]
"""Is told a stage's title, and the share of it that is done."""

WHOLE = (0.0, math.inf)
"""The window that is all of a log."""

_LEAST_LINK_DELAY = 0.01  # s: no companion computer's round trip is shorter
_SERVO_FRAME_DELAY = 0.01  # s: half the period of a servo's pulses, which any autopilot has too


@dataclass(frozen=True)
class Learned:
    """What `l2f tune` and `l2f export` start from."""

    source: Path
    aircraft: Aircraft
    model: Model
    flown: Flown
    coverage: dict[str, tuple[float, float]]  # the range of each of the model's variables
    link_delay: float = 0.0  # s: the part of the model's servo delay that was our own link's
    notes: list[str] = field(default_factory=list)
    fit: LinearFit | None = None

    @property
    def servo(self) -> tuple[float, float] | None:
        """Delay and time constant in s, if the data showed the commands."""
        return (self.model.servo[0], self.model.servo[1]) if any(self.model.servo) else None

    def servo_without(self, link_delay: float) -> tuple[float, float]:
        """The same, less a link's delay. The data fix the sum best, so that is what shrinks."""
        delay, lag = self.servo or (0.0, 0.0)
        return max(delay - link_delay, 0.0), max(lag + min(delay - link_delay, 0.0), 0.0)

    def trim(self, airspeed: float | None = None) -> Trim:
        """Level flight in the air that was flown in, by default at the median airspeed."""
        flown, drag = self.flown, level_drag(self.model, self.flown.throttle or 0.0)
        return level_trim(
            self.model, self.aircraft, airspeed or flown.airspeed, flown.density, drag
        )


def load_learned(
    path: Path,
    aircraft: Aircraft | None = None,
    mapping: Path | None = None,
    namespace: str | None = None,
    progress: Progress = lambda title, done: None,
) -> Learned:
    """Open a flight's folder, a bag, a model file or its folder, or a log of `aircraft`."""
    path = _resolved(path)
    if _is_model_file(path):
        return Learned(path, **read_model(path, aircraft)._asdict())
    if is_bag(path) and aircraft is None:
        bag = FlightBag(path, namespace)
        return learned_in(bag.record(), path, bag.warnings, progress)
    if aircraft is None:
        cause = "is neither a flight nor a model file; a log needs --aircraft FILE"
        raise InputError(path, "", cause)
    return _identify_logs([path], aircraft, mapping, WHOLE, progress)


def load_flights(
    paths: Sequence[Path],
    aircraft: Aircraft | None = None,
    mapping: Path | None = None,
    namespace: str | None = None,
    window: tuple[float, float] = WHOLE,
    progress: Progress = lambda title, done: None,
) -> Learned:
    """The same, where a log needs no aircraft, and several flights are fitted together.

    `window` is the part to fit, in seconds from the start of each.
    """
    paths = [_resolved(path) for path in paths]
    is_whole = len(paths) == 1 and window == WHOLE
    if is_whole and (_is_model_file(paths[0]) or is_bag(paths[0])):
        return load_learned(paths[0], aircraft, mapping, namespace, progress)
    for path in paths:
        if _is_model_file(path):
            cause = "is a model, which can be neither cut nor joined to another; give its logs"
            raise InputError(path, "", cause)
    refuse_repeats(paths)
    if aircraft is None and _is_flight(paths[0], namespace):
        aircraft = FlightBag(paths[0], namespace).record().scenario.aircraft
    return _identify_logs(paths, aircraft, mapping, window, progress)


def load_last_model(path: Path) -> Model:
    """The model in a model file, or the last one that a flight flew with."""
    path = _resolved(path)
    return (
        last_model(FlightBag(path).record(), path) if is_bag(path) else load_learned(path)
    ).model


def load_comparison(
    paths: tuple[Path, Path],
    aircraft: Aircraft | None = None,
    mapping: Path | None = None,
    progress: Progress = lambda title, done: None,
) -> Comparison:
    """Of two such sources. A log needs no aircraft, and a model file is carried over to one."""

    def load(path: Path) -> Learned:
        if not _is_model_file(path) and not _is_flight(path):
            return _identify_logs([path], aircraft, mapping, WHOLE, progress)
        return load_learned(path, aircraft if _is_model_file(path) else None, progress=progress)

    first, second = map(load, [_resolved(path) for path in paths])
    check_comparable(first.aircraft, second.aircraft, paths)
    if first.fit and second.fit:
        return compare(first.fit, second.fit)
    fits = (
        fit_of_model(one.model, one.aircraft, one.flown, first.model) for one in (first, second)
    )
    return compare(*fits)


def _resolved(path: Path) -> Path:
    if not path.exists():
        raise InputError(path, "", "no such file or folder")
    if (path / "model.json").is_file() and not (path / "bag").exists():
        return path / "model.json"
    return path


def _is_model_file(path: Path) -> bool:
    return path.suffix.lower() == ".json" and path.is_file()


def _identify_logs(
    paths: Sequence[Path],
    aircraft: Aircraft | None,
    mapping: Path | None,
    window: tuple[float, float],
    progress: Progress,
) -> Learned:
    notes: list[str] = []
    logs = read_logs(paths, aircraft, mapping, window, partial(progress, "Reading"), notes.append)
    known = aircraft or logs[0].stand_in
    assert known is not None
    samples = sum(log.flying_time for log in logs) / FRAME_TIME
    settings = ModelingSettings(detect_changes=False)
    result = identify(logs, known, settings, (), counting(progress, samples))
    # The servo is one for all flights, so only the least of their links' delays is sure.
    link = min(_link_delay(FlightBag(p).record()) if _is_flight(p) else 0.0 for p in paths)
    notes += dict.fromkeys(note for log in logs for note in log.notes)
    return _learned(result, paths[0], link, notes)


def counting(progress: Progress, samples: float) -> Callable[[int], object]:
    """What `identify` tells of so many samples, passed on as the share that is done."""
    done = 0

    def advance(more: int) -> None:
        nonlocal done
        done += more
        progress("Modeling", min(done / samples, 1.0))

    return advance


def _learned(result: Identification, source: Path, link: float, notes: list[str]) -> Learned:
    coverage = {name: (each["min"], each["max"]) for name, each in result.coverage().items()}
    flown = flown_in([log for log, _ in result.fitted], result.aircraft)
    return Learned(source, result.aircraft, result.model, flown, coverage, link, notes, result.fit)


def _is_flight(path: Path, namespace: str | None = None) -> bool:
    """Whether this is a bag of our own, which names its scenario and its aircraft."""
    try:
        return is_bag(path) and bool(FlightBag(path, namespace).info)
    except InputError:
        return False


def learned_in(
    record: FlightRecord,
    source: Path,
    notes: list[str] | None = None,
    progress: Progress = lambda title, done: None,
) -> Learned:
    """The fit to a flight's sensors. Its last model stands in where that fixes fewer axes, as
    when most of what it knew came from an earlier flight."""
    last = last_model(record, source, notes)
    samples = len(record.column("state", "frame"))
    result = identify_flight(record, source, counting(progress, samples))
    if result is None or last.model.ready & ~result.model.ready:
        note = "The fit after the flight fixes less than the model that flew, so that one is used."
        learned = replace(last, notes=[*last.notes, *[note] * (result is not None)])
    else:
        learned = _learned(result, source, last.link_delay, last.notes)
    whole = {"performance": flight_performance(record, source)}
    return replace(learned, flown=learned.flown.model_copy(update=whole))


def last_model(record: FlightRecord, source: Path, notes: list[str] | None = None) -> Learned:
    """The last model of a flight."""
    aircraft, model = record.scenario.aircraft, record.model

    def column(name: str) -> Any:
        return record.column("state", name)

    flying = column("airspeed") > 0.5 * aircraft.speeds.min
    if model is None or not model.samples or not flying.any():
        cause = "holds no learned model; with --aircraft FILE one is identified from its states"
        raise InputError(source, "", cause)
    airspeed, climb = column("airspeed"), -column("velocity")[:, 2]
    bank, force = column("attitude")[:, 0], column("acceleration").T[::2]
    rows = np.array([airspeed, column("density"), column("throttle"), bank, climb, *force])
    rows = rows[:, flying]
    gaps = np.flatnonzero(np.diff(column("frame")[flying]) > 1 / FRAME_TIME) + 1
    told = autopilot_parameters(record.scenario, record.vehicle)
    lengths = np.array([aircraft.span, aircraft.chord, aircraft.span])
    rates = column("rates")[flying] * lengths / (2 * airspeed[flying, None])
    flow = [column(name)[flying] for name in MOTION_VARIABLES[:2]]
    variables = np.column_stack([*flow, rates, column("surfaces")[flying]])
    coverage = {
        name: (float(values.min()), float(values.max()))
        for name, values in zip(model.variables, variables.T, strict=True)
    }
    if not all(map(math.isfinite, [*model.derivatives.flat, *model.term_values, *model.values])):
        raise InputError(source, "", "its last model is not finite")
    if not model.axis_covariances and (lag := float(column("servo_lag")[-1])) > 0:
        # In a bag of an earlier release, the estimator had the lag and the model had none.
        model = replace(model, servo=(lag / 2, lag / 2), servo_sigmas=(lag / 8, lag / 8))
    flown = describe_flown(
        np.split(rows, gaps, axis=1), told, full_throttle=full_throttle(record.scenario)
    )
    return Learned(source, aircraft, model, flown, coverage, _link_delay(record), notes or [])


def _link_delay(record: FlightRecord) -> float:
    """Commands pass through our link only while we have the surfaces."""
    ours = np.isin(record.column("actuators", "mode"), (Mode.AUTONOMOUS, Mode.PASS_THROUGH))
    scenario = record.scenario
    if not ours.any():
        return 0.0
    if not scenario.vehicle.is_simulator:
        return _LEAST_LINK_DELAY * float(ours.mean())
    return max(scenario.plant.delay - _SERVO_FRAME_DELAY, 0.0) * float(ours.mean())
