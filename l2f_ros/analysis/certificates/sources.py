"""From what a user names to its certificate: a flight, or a model file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from l2f_ros.analysis.certificates.flight_certificate import (
    FlightCertificate,
    certify_moment,
    certify_scenario,
)
from l2f_ros.analysis.certificates.flown_gains import design_lag, last_moment
from l2f_ros.analysis.certificates.loop_certificate import Refusal
from l2f_ros.analysis.identification.model_reader import read_model
from l2f_ros.bags.flight import FlightBag
from l2f_ros.bags.record import FlightRecord
from l2f_ros.control.inversion import is_usable
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Channel, Model, State
from l2f_ros.logs.formats.detect import is_bag
from l2f_ros.modeling.prior import prior_model
from l2f_ros.scenario import Scenario, load_scenario

_SAME_AIRCRAFT = {"mass", "inertia", "wing_area", "span", "chord"}


@dataclass(frozen=True)
class Changes:
    """What to certify in place of the source's own scenario, settings and lag."""

    scenario: Scenario | None = None
    values: Mapping[str, Any] = field(default_factory=dict)
    lags: Sequence[float] | None = None

    def applied_to(self, own: Scenario) -> Scenario:
        """The scenario to certify."""
        scenario = self.scenario or own
        return scenario.with_values(self.values) if self.values else scenario


def certify_settings(scenario: Scenario, model: Model | str | Path | None) -> FlightCertificate:
    """Certify a scenario's settings: alone, for a model, or for what a path holds."""
    if isinstance(model, str | Path):
        return certify_path(Path(model), Changes(scenario))
    if model is not None and not is_usable(model, prior_model(scenario.aircraft)):
        raise InputError("certify", "model", "is not a finite model of the scenario's aircraft")
    return certify_scenario(scenario, model=model)


def certify_path(
    path: Path, changes: Changes, size: float = 1.0, namespace: str | None = None
) -> FlightCertificate:
    """Certify a flight's folder, a bag, a model file or its folder."""
    if not path.exists():
        raise InputError(path, "", "no such file or folder")
    if (path / "model.json").is_file() and not (path / "bag").exists():
        path = path / "model.json"
    if is_bag(path):
        bag = FlightBag(path, namespace)
        return _noted(certify_record(bag.record(), changes, size, path), bag.warnings)
    saved = read_model(path, None)
    scenario = changes.applied_to(changes.scenario or _scenario_of(saved.aircraft))
    notes = _check_aircraft(saved.aircraft, scenario, path)
    flown = saved.flown
    air = State(density=flown.density, airspeed_error=flown.airspeed_error)
    air.estimated = 0 if flown.has_pitot else Channel.AIRSPEED
    return _noted(
        certify_scenario(scenario, changes.lags, size, saved.model, flown.noise, air), notes
    )


def certify_record(
    record: FlightRecord, changes: Changes, size: float = 1.0, source: object = "flight"
) -> FlightCertificate:
    """Certify the gains that flew. With any change, they are designed for its model instead."""
    own = record.scenario
    if own.methods.own_loop:
        cause = "a certificate is only of Learn-to-Fly's own loop; certify the flight's model file"
        raise InputError(source, "methods", f"{cause} for that. {own.methods.describe()}")
    moment = last_moment(record)
    if moment is None:
        cause = "holds no flight with a model; `l2f identify` makes a model file from its states"
        raise InputError(source, "", cause)
    if changes == Changes() and moment.laws:
        found = certify_moment(own, moment, size)
    else:
        model, scenario = moment.model, changes.applied_to(own)
        notes = _check_aircraft(own.aircraft, scenario, source)
        if changes == Changes():
            notes.append(
                "The bag holds no full set of gains that flew in Control. These are designed."
            )
        lags = changes.lags or [design_lag(moment.state, model, own.estimator.estimate_servos)]
        found = certify_scenario(scenario, lags, size, model, moment.noise, moment.state)
        found = _noted(found, notes)
    outcome = record.outcome
    if outcome is None or outcome.result not in ("lost", "handed back"):
        return found
    ending = Refusal(
        f"The flight did not end well ({outcome.result}: {outcome.reason}), so its model may not "
        "describe the aircraft.",
        "Find the cause in the flight's report, mend it, and certify a flight that ends well.",
    )
    return replace(found, objections=[ending, *found.objections])


def _scenario_of(aircraft: Aircraft) -> Scenario:
    """The default settings on a model's own aircraft. Not every model file has one that can fly."""
    nominal = load_scenario("nominal")
    try:
        return nominal.with_values({"aircraft": aircraft.model_dump(mode="json")})
    except InputError:
        return nominal


def _check_aircraft(own: Aircraft, scenario: Scenario, source: object) -> list[str]:
    """A note, if the model was learned with another aircraft file than the scenario's."""
    aircraft = scenario.aircraft
    if own.effector_names != aircraft.effector_names:
        cause = (
            f"has {', '.join(own.effector_names)}, but {aircraft.name} has "
            f"{', '.join(aircraft.effector_names)}; give --scenario for the aircraft that flew"
        )
        raise InputError(source, "effectors", cause)
    if own.model_dump(include=_SAME_AIRCRAFT) == aircraft.model_dump(include=_SAME_AIRCRAFT):
        return []
    return [
        "The model was learned with another mass, inertia or size. Its coefficients are taken as "
        "they stand, which is true only if the airframe has the same shape."
    ]


def _noted(found: FlightCertificate, notes: Sequence[str]) -> FlightCertificate:
    return replace(found, notes=[*found.notes, *notes])
