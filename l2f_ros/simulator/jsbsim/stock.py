"""Any fixed-wing JSBSim model as an airframe, and the aircraft file that goes with it."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from l2f_ros.core.aircraft import Aircraft, Limits
from l2f_ros.core.airframe_estimates import glide_height, level_speed
from l2f_ros.core.errors import InputError, InputWarning
from l2f_ros.core.parameters import validate
from l2f_ros.core.resources import share_directory, shipped
from l2f_ros.scenario.plant import PlantSettings
from l2f_ros.simulator.jsbsim import stock_trim
from l2f_ros.simulator.jsbsim.engine import FOOT, SLUG
from l2f_ros.simulator.jsbsim.stock_export import LEARNED_AIRSPEED, exported_aircraft
from l2f_ros.simulator.jsbsim.stock_files import ModelFile, named_models
from l2f_ros.simulator.jsbsim.stock_rig import ASSUMED_TRAVEL, Rig
from l2f_ros.simulator.wind_tunnel import MAX_BANK, Condition

AIRSPEED_RANGE = (3.0, 400.0)

# JSBSim's convention: positive commands roll right, pitch down and yaw left.
_STICKS = {"aileron": ("roll", 1), "elevator": ("pitch", -1), "rudder": ("yaw", -1)}
_CRUISE_LIFT = 0.4
_SLOWEST_LIFT = 1.2
_USUAL_ASPECT_RATIO = 7.0
_SURVEY_ALTITUDE = 500.0
_EXPORT_MARK = f"flight_control/property[.='{LEARNED_AIRSPEED}']"
_OTHER_SPEEDS = (1.2, 0.85, 1.5, 0.65, 2.2, 0.45, 4.0, 0.25)


class StockAirframe:
    """Flies a model through its own flight control system: deflections become its commands."""

    most_bank = 0.0
    """That of its rigs."""

    def __init__(self, aircraft: Aircraft, settings: PlantSettings) -> None:
        for field in ("static_margin", "roll_pole", "damage"):
            if getattr(settings, field) is not None:
                raise InputError(settings.model, f"plant.{field}", "only the E1 model has this")
        self._aircraft = aircraft
        self._file = ModelFile(settings.model)
        if settings.propeller and aircraft.powered:
            self._file.add_propeller_moments(settings.propeller)
        if settings.weather.rotary_gusts != 1:
            self._file.scale_rotary_gusts(settings.weather.rotary_gusts)
        if self._file.root.find(_EXPORT_MARK) is not None:  # a learned side force is uncertain
            self.most_bank = MAX_BANK
        self._ballast: tuple[Any, ...] = ()
        if settings.mass_scale != 1 or settings.inertia_scale != (1, 1, 1):
            self._ballast = _ballast(self._file.load(), settings)
        self._start = Condition(settings.airspeed or aircraft.speeds.cruise, _SURVEY_ALTITUDE)
        self._rig = self._open()
        self.fdm = self._rig.fdm

    def trim(self, airspeed: float, altitude: float) -> tuple[list[float], float]:
        """Start in steady flight. Returns the deflections and the throttle that hold it."""
        with self._file.guarded():
            self._start = self._find_trim(self._rig, airspeed, altitude)
            self._rig.release(self._start)
        return self.deflections(), self._start.throttle

    def actuate(self, deflections: Sequence[float], throttle: float, time: float) -> None:
        """Send the commands that give these deflections, and the throttle to every engine."""
        for surface, deflection in zip(self._rig.surfaces, deflections, strict=True):
            surface.send(surface.command_for(deflection))
        self._rig.set_throttle(throttle)

    def deflections(self) -> list[float]:
        """Where the model's flight control system has put the surfaces."""
        return self._rig.deflections()

    def linearise(self) -> dict[str, Any]:
        """The truth at the trim point, taken from a separate instance of the model."""
        rig = self._open()
        with self._file.guarded():
            if not self._start.commands:
                self._start = self._find_trim(rig, self._start.airspeed, self._start.altitude)
            rig.soak(self._start)
            truth = stock_trim.linearise(rig, self._start, self._aircraft.effector_names)
        return truth | {"note": self._note()}

    def _find_trim(self, rig: Rig, airspeed: float, altitude: float) -> Condition:
        """The trim, or a refusal that names a speed at which there is one."""
        find = partial(stock_trim.find_trim, altitude=altitude, powered=self._aircraft.powered)
        try:
            return find(rig, airspeed)
        except InputError as error:
            cause = error.cause
        for factor in _OTHER_SPEEDS:
            with suppress(InputError):
                other = find(self._open(), max(round(factor * airspeed), 3)).airspeed
                cause += f"; it can be at {other:g} m/s"
                break
        raise InputError(rig.source, "", cause)

    def _open(self) -> Rig:
        name = self._file.name
        fdm = self._file.load(*self._ballast)
        with self._file.guarded():
            rig = Rig(fdm, name, self._start.airspeed, self._start.altitude)
            rig.most_bank = self.most_bank
            for effector in self._aircraft.effectors:
                if (surface := rig.connect(effector.name)) is None:
                    raise _no_surface(self._file, effector.name)
                surface.trims = effector.steers
        if self._aircraft.powered and not rig.powered:
            raise InputError(name, "aircraft.powered", "is true, but the model has no engine")
        return rig

    def _note(self) -> str:
        path = self._file.path
        if path.is_relative_to(share_directory() / "models"):
            usual = f"The aerodynamics of {path.stem} are estimates, not measurements."
            return self._file.root.findtext("fileheader/note", usual)
        note = f"JSBSim model {path.stem}. Its alpha-rate terms are folded into the derivatives."
        if any(surface.property.endswith("-norm") for surface in self._rig.surfaces):
            note += f" It gives no surface angles: full travel is taken as {ASSUMED_TRAVEL} rad."
        if _possible(inertia := _inertia(self.fdm)) != inertia:
            note += " No body can have its inertia, so the aircraft file holds a possible one."
        return note


def stock_values(model: str, airspeed: float | None = None) -> dict[str, Any]:
    """The dotted keys that make a scenario fly a JSBSim model, for `Scenario.with_values`.

    An export brings the aircraft file that it was learned with. For any other model, the aircraft
    holds its mass, inertia, geometry and travel, and none of its aerodynamics. With no airspeed
    (m/s), the wing loading sets it.
    """
    lowest, highest = AIRSPEED_RANGE
    if airspeed is not None and not lowest <= airspeed <= highest:
        cause = f"should be from {lowest:g} to {highest:g} m/s, not {airspeed:g}"
        raise InputError("--airspeed", "", cause)
    file = ModelFile(model)
    is_named = model in named_models()
    if (
        is_named
        and os.path.isfile(here := Path(model, file.path.name))
        and not here.samefile(file.path)
    ):
        cause = f"is a model that comes with l2f; write ./{model} for the folder here"
        warnings.warn(InputWarning(model, "", cause), stacklevel=2)
    values: dict[str, Any] = {"plant.model": model if is_named else str(file.path)}
    cruise = {} if airspeed is None else {"aircraft.airspeed.cruise": airspeed}
    if model in shipped("aircraft"):
        return values | {"aircraft": model} | cruise
    if _has_learned_servos(file):
        values["plant.servos.lag"] = 0.005
    usual = airspeed or _learned_airspeed(file)
    aircraft = exported_aircraft(file.root, file.path) or _describe(file, usual)
    described = values["aircraft"] = aircraft.model_dump(mode="json")
    if aircraft.airspeed is None:
        described["airspeed"] = _speeds(aircraft.mass, aircraft.wing_area, aircraft.span, usual)
    if not aircraft.powered:
        values["plant.altitude"] = glide_height(airspeed or described["airspeed"]["cruise"])
    return values | cruise


def _learned_airspeed(file: ModelFile) -> float | None:
    """Where a model from `l2f export` was learned."""
    for mark in file.root.iterfind(_EXPORT_MARK):
        with suppress(ValueError):
            speed = float(mark.get("value", ""))
            return speed if AIRSPEED_RANGE[0] <= speed <= AIRSPEED_RANGE[1] else None
    return None


def _has_learned_servos(file: ModelFile) -> bool:
    parts = _EXPORT_MARK, "flight_control/channel/actuator/lag"
    return all(file.root.find(part) is not None for part in parts)


def _describe(file: ModelFile, airspeed: float | None) -> Aircraft:
    fdm = file.load()
    mass, area = fdm["inertia/mass-slugs"] * SLUG, fdm["metrics/Sw-sqft"] * FOOT**2
    if not (mass > 0 and area > 0 and fdm["metrics/bw-ft"] > 0):
        raise InputError(file.name, "", "has no mass or no wing, so it is no aeroplane")
    span = fdm["metrics/bw-ft"] * FOOT
    speeds = _speeds(mass, area, span, airspeed)
    with file.guarded():
        rig = Rig(fdm, file.name, speeds["cruise"], _SURVEY_ALTITUDE)
        effectors = _effectors(rig, file)
    described = {
        "name": file.path.stem,
        "mass": mass,
        "inertia": {k: value * SLUG * FOOT**2 for k, value in _possible(_inertia(fdm)).items()},
        "wing_area": area,
        "span": span,
        "chord": fdm["metrics/cbarw-ft"] * FOOT,
        "effectors": effectors,
        "airspeed": speeds,
        "limits": {"alpha": min(_stubbiness(area, span), 2) * Limits().alpha},
        "powered": rig.powered,
    }
    return validate(Aircraft, described, file.name)


def _stubbiness(area: float, span: float) -> float:
    """A stubby wing needs more angle of attack for the same lift, and stalls later."""
    return max((1 + 2 * area / span**2) / (1 + 2 / _USUAL_ASPECT_RATIO), 1.0)


def _speeds(mass: float, area: float, span: float, airspeed: float | None) -> dict[str, float]:
    usual = level_speed(mass, area, _CRUISE_LIFT / _stubbiness(area, span) ** 2)
    cruise = airspeed or float(round(min(max(usual, 3), 250)))
    slowest = min(max(level_speed(mass, area, _SLOWEST_LIFT), 0.6 * cruise), 0.8 * cruise)
    return {"min": max(slowest, 2), "cruise": cruise, "max": 1.5 * cruise}


def _inertia(fdm: Any) -> dict[str, float]:
    """xx, yy, zz and xz in slug ft^2, with fuel and payload."""
    tensor = {name: fdm[f"inertia/i{name}-slugs_ft2"] for name in ("xx", "yy", "zz", "xz")}
    # JSBSim reports the tensor's element, which is -xz whichever sign the model's file uses.
    return tensor | {"xz": -tensor["xz"]}


def _possible(inertia: dict[str, float]) -> dict[str, float]:
    """The same, but a moment that no body can have is cut to the sum of the other two."""
    largest = max(("xx", "yy", "zz"), key=inertia.__getitem__)
    others = inertia["xx"] + inertia["yy"] + inertia["zz"] - inertia[largest]
    return inertia | {largest: others} if inertia[largest] > 1.04 * others else inertia


def _effectors(rig: Rig, file: ModelFile) -> list[dict[str, Any]]:
    effectors = []
    for name, (axis, stick) in _STICKS.items():
        surface = rig.connect(name)
        if surface is not None:
            low, high = surface.travel
            effectors.append({"name": name, "min": low, "max": high, axis: stick * surface.sense})
        elif name != "rudder":
            raise _no_surface(file, name)
    return effectors


def _no_surface(file: ModelFile, effector: str) -> InputError:
    stem = effector.replace("_", "-")
    reason = f"fcs/{stem}-cmd-norm does not move fcs/{stem}-pos-rad"
    if exported := exported_aircraft(file.root, file.path):
        reason = f"it was exported with {', '.join(exported.effector_names)}"
    return InputError(file.name, "", f"has no {effector} to fly with: {reason}")


def _ballast(fdm: Any, settings: PlantSettings) -> tuple[float, list[float], list[float]]:
    """The arguments of `ModelFile.load` that scale mass and inertia about the same centre."""
    xx, yy, zz = settings.inertia_scale
    scales = (xx, yy, zz, math.sqrt(xx * zz))
    return (
        fdm["inertia/weight-lbs"] * (settings.mass_scale - 1),
        [fdm[f"inertia/cg-{axis}-in"] for axis in "xyz"],
        [value * (scale - 1) for value, scale in zip(_inertia(fdm).values(), scales, strict=True)],
    )
