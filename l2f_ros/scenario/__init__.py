"""A scenario: the aircraft, every node's settings and, in simulation, the plant."""

from __future__ import annotations

import copy
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import field_validator, model_validator

from l2f_ros.control.settings import L1Settings, NdiSettings
from l2f_ros.core.aircraft import FORMAT_VERSION, Aircraft, FormatVersion, find_file, load_aircraft
from l2f_ros.core.airframe_estimates import glide_height
from l2f_ros.core.errors import InputError
from l2f_ros.core.parameters import REQUIRED, FieldError, Settings, group, parameter, validate
from l2f_ros.core.proportions import check_aircraft
from l2f_ros.core.signals import Request
from l2f_ros.core.yaml_files import parse_yaml, read_yaml
from l2f_ros.estimation.settings import EstimatorSettings
from l2f_ros.excitation.settings import PtiSettings
from l2f_ros.guidance.settings import GuidanceSettings
from l2f_ros.modeling.pool import Pool
from l2f_ros.modeling.settings import ModelingSettings
from l2f_ros.scenario.ardupilot import ArduPilotSettings
from l2f_ros.scenario.course import (
    check_course,
    read_mission,
    with_lowest_altitude,
    with_stall_engagement,
)
from l2f_ros.scenario.methods import MethodSettings, anchor_methods
from l2f_ros.scenario.own_plant import OWN, check_source, read_source
from l2f_ros.scenario.plant import SIMULATORS, PlantSettings
from l2f_ros.scenario.preset import mark_as_given
from l2f_ros.scenario.px4 import Px4Settings
from l2f_ros.supervision.settings import SupervisorSettings

MAX_DURATION = 4 * 3600.0
_MAX_BASES = 8


class VehicleSettings(Settings):
    """The vehicle bridge."""

    backend: str = parameter("jsbsim", "", "jsbsim, gazebo, px4, ardupilot, or a plugin's name.")
    gui: bool = parameter(False, "", "Open Gazebo's window.")
    options: dict[str, Any] = parameter({}, "", "Settings of a plugin back end.")

    @property
    def keeps_own_path(self) -> bool:
        """Whether the autopilot stays in the pilot's flight mode in Excite, wherever that leads."""
        return self.backend == "ardupilot"

    @property
    def is_simulator(self) -> bool:
        """Whether the back end is one of ours, which flies the scenario's `plant`."""
        return self.backend in SIMULATORS


class Scenario(Settings):
    """A resolved configuration. Its only other files are a plant's model and a user's code."""

    format: FormatVersion = parameter(FORMAT_VERSION, "", "Version of the file format.", ge=1)
    name: str = parameter("flight", "", "Name shown in reports.", max_length=200)
    description: str = parameter("", "", "What happens.", max_length=2000)
    seed: int = parameter(0, "", "Seed of noise, bias and turbulence.", ge=0, le=2**31 - 2)
    laps: int = parameter(2, "", "Autonomous laps that end the flight; 0 for no end.", ge=0)
    duration: float | None = parameter(
        None, "s", "Time limit; by default, ample for the laps.", gt=0, le=MAX_DURATION
    )
    aircraft: Aircraft = parameter(REQUIRED, "", "A shipped name, a file, or its contents.")
    vehicle: VehicleSettings = group(VehicleSettings, "The vehicle bridge.")
    estimator: EstimatorSettings = group(EstimatorSettings, "The bridge's state estimator.")
    guidance: GuidanceSettings = group(GuidanceSettings, "The course.")
    modeling: ModelingSettings = group(ModelingSettings, "Real-time modeling.")
    ndi: NdiSettings = group(NdiSettings, "Dynamic inversion.")
    l1: L1Settings = group(L1Settings, "The L1 augmentation.")
    pti: PtiSettings = group(PtiSettings, "Programmed test inputs.")
    supervisor: SupervisorSettings = group(SupervisorSettings, "Modes and protection.")
    methods: MethodSettings = group(MethodSettings, "Your own classes or nodes in place of ours.")
    plant: PlantSettings = group(PlantSettings, "The simulator. No component sees it.")
    px4: Px4Settings = group(Px4Settings, "The PX4 back end.")
    ardupilot: ArduPilotSettings = group(ArduPilotSettings, "The ArduPilot back end.")

    @model_validator(mode="before")
    @classmethod
    def _derive_defaults(cls, data: Any) -> Any:
        return with_stall_engagement(with_lowest_altitude(data))

    @field_validator("aircraft")
    @classmethod
    def _check_flyable(cls, aircraft: Aircraft) -> Aircraft:
        aircraft.require_flyable()
        return aircraft

    @model_validator(mode="after")
    def _check_across_sections(self) -> Scenario:
        speeds, asked = self.aircraft.speeds, self.guidance.airspeed
        if asked is not None and not speeds.min < asked < speeds.max:
            cause = f"must lie between the aircraft's min ({speeds.min}) and max ({speeds.max})"
            raise FieldError("guidance.airspeed", cause)
        check_course(self.aircraft, self.guidance, self.supervisor)
        for name in self.plant.servos.reversed:
            if name not in self.aircraft.effector_names:
                raise FieldError("plant.servos.reversed", f"the aircraft has no effector '{name}'")
        _check_plant(self.plant)
        if self.l1.architecture == "paper" and self.aircraft.rolls_by_rudder:
            raise FieldError("l1.architecture", "the paper's law needs ailerons or elevons")
        Pool(self.aircraft, self.modeling)
        return self

    def switches(self) -> Request:
        """The positions in which the supervisor's switches start."""
        return Request(
            pti=int(self.pti.enabled), l1=int(self.l1.enabled), learning=int(self.modeling.enabled)
        )

    def start_altitude(self, airspeed: float) -> float:
        """Where a simulated flight at this airspeed begins, m."""
        glides = self.plant.model == OWN and not self.aircraft.powered
        usual = glide_height(airspeed) if glides else max(100.0, 6 * airspeed)
        return self.plant.altitude or self.guidance.altitude or usual

    def to_json(self) -> str:
        """The form that a bag carries, and that `load_scenario` reads as a file."""
        return json.dumps(self.model_dump(mode="json"))

    def with_values(self, values: Mapping[str, Any], source: object = "--set") -> Scenario:
        """A copy in which each dotted key has a new value. Files are found from here."""
        data = self.model_dump(mode="json")
        for key, value in values.items():
            _assign(data, key, copy.deepcopy(value), source)
            mark_as_given(data, key)
            _read_references(data, Path())
        scenario = _validated(data, source)
        if scenario.aircraft != self.aircraft:
            check_aircraft(scenario.aircraft, source, refuse=False)
        if (scenario.aircraft, scenario.plant.source) != (self.aircraft, self.plant.source):
            check_source(scenario.plant.source, scenario.aircraft)
        return scenario


def _check_plant(plant: PlantSettings) -> None:
    for name in ("roll_pole", "damage") if plant.model != "e1" else ():
        if getattr(plant, name) is not None:
            raise FieldError(f"plant.{name}", "only the model e1 has this")
    if plant.source is not None and plant.model != OWN:
        raise FieldError("plant.source", f"needs plant.model: {OWN}")
    is_learned = plant.source is not None and plant.source.listing is None
    if plant.static_margin is not None and (plant.model not in ("e1", OWN) or is_learned):
        cause = f"only the model e1 has this, and {OWN} unless it is learned"
        raise FieldError("plant.static_margin", cause)


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Turn `key=value` strings, each value in YAML, into a mapping for `with_values`."""
    values = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError("--set", assignment, "expected key=value, as in l1.enabled=false")
        values[key.strip()] = parse_yaml(text, f"--set {key}")
    return values


def load_scenario(name: str | Path, values: Mapping[str, Any] | None = None) -> Scenario:
    """Read a shipped scenario or a scenario file, then apply `values` by dotted key."""
    path = find_file(name, "scenarios")
    scenario = _validated(_read_with_bases(path, _MAX_BASES), path)
    check_aircraft(scenario.aircraft, path, refuse=False)  # which may stand in the file itself
    check_source(scenario.plant.source, scenario.aircraft)
    return scenario.with_values(values) if values else scenario


def _read_with_bases(path: Path, depth: int) -> dict[str, Any]:
    """A scenario file laid over the one that its `base` key names."""
    data = read_yaml(path)
    data.setdefault("name", path.stem)
    base = data.pop("base", None)
    _read_references(data, path.parent)
    if base is None:
        return data
    if not isinstance(base, str):
        raise InputError(path, "base", "should be the name of a scenario or of a file")
    if depth == 0:
        raise InputError(path, "base", f"more than {_MAX_BASES} bases in a row; is there a loop?")
    inherited = _read_with_bases(find_file(base, "scenarios", path.parent), depth - 1)
    if isinstance(data.get("aircraft"), Aircraft):
        inherited.pop("aircraft", None)
    return dict(_merge(inherited, data))


def _validated(data: dict[str, Any], source: object) -> Scenario:
    """The scenario, with the file of its prior read for its aircraft."""
    modeling = data.get("modeling")
    if isinstance(modeling, dict) and isinstance(path := modeling.get("prior"), Path):
        from l2f_ros.modeling.model_file import read_prior

        modeling["prior"] = ()
        modeling["prior"] = read_prior(path, validate(Scenario, data, source).aircraft)
    return validate(Scenario, data, source)


def _read_references(data: dict[str, Any], folder: Path) -> None:
    """Replace the names of other files by their contents."""
    if isinstance(data.get("aircraft"), str):
        data["aircraft"] = load_aircraft(data["aircraft"], folder, to_fly=True)
    modeling = data.get("modeling")
    if isinstance(modeling, dict) and isinstance(modeling.get("prior"), str):
        modeling["prior"] = folder / modeling["prior"]  # read once the aircraft is known
    plant = data.get("plant")
    if isinstance(plant, dict) and isinstance(plant.get("source"), str):
        plant["source"] = read_source(folder / plant["source"])
    px4 = data.get("px4")
    if isinstance(px4, dict) and isinstance(px4.get("parameters"), str):
        from l2f_ros.core.parameter_file import read_parameter_file

        px4["parameters"] = read_parameter_file(folder / px4["parameters"]).values
    read_mission(data, folder)
    anchor_methods(data, folder)


def _merge(base: Any, over: Any) -> Any:
    if isinstance(base, Settings):
        base = base.model_dump(mode="json")
    if not (isinstance(base, dict) and isinstance(over, dict)):
        return over
    return base | {key: _merge(base.get(key), value) for key, value in over.items()}


def _assign(data: Any, key: str, value: Any, source: object) -> None:
    parts = key.split(".")
    for depth, part in enumerate(parts):
        index: Any = part
        if isinstance(data, list) and part.isdecimal() and int(part) < len(data):
            index = int(part)
        elif not isinstance(data, dict):
            raise InputError(source, key, f"'{'.'.join(parts[:depth])}' has no part '{part}'")
        if depth == len(parts) - 1:
            data[index] = value
            return
        child = data.get(index) if isinstance(data, dict) else data[index]
        if child is None or isinstance(child, Settings):
            data[index] = _merge(child or {}, {})
        data = data[index]
