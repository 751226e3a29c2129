"""The arguments that choose a scenario and its plant, which `l2f fly` and `l2f serve` share."""

from __future__ import annotations

import argparse
import warnings
from typing import Any

from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.errors import InputError, InputWarning
from l2f_ros.core.resources import shipped
from l2f_ros.scenario import Scenario, load_scenario, parse_assignments
from l2f_ros.scenario.own_plant import OWN
from l2f_ros.simulator.gazebo.install import find_gazebo
from l2f_ros.simulator.gazebo.models import gazebo_values
from l2f_ros.studies.learned_plant import with_learned_plant


def add_plant_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the scenario, and the flags that change it."""
    add = parser.add_argument
    add("scenario", metavar="SCENARIO", help=f"a YAML file, or {', '.join(shipped('scenarios'))}")
    add("--seed", type=int, metavar="N", help="seed of noise, bias and turbulence")
    add("--set", action="append", default=[], metavar="key=value", help="change a parameter")
    add("--aircraft", metavar="FILE", help="your aircraft file, and a plant estimated from it")
    add("--model", metavar="FILE", help="its aerodynamics: AVL, XFLR5, a model file or a flight")
    add("--jsbsim", metavar="MODEL", help="a JSBSim model as the plant, by stock name or folder")
    add("--gazebo", metavar="MODEL", help="a Gazebo model as the plant: a shipped name, or an SDF")
    add("--gui", action="store_true", help="open Gazebo's window, and fly by the clock")
    add("--airspeed", type=float, metavar="M_PER_S", help="true airspeed to fly at")


def chosen_scenario(
    args: argparse.Namespace, duration: float | None = None, prior: str | None = None
) -> Scenario:
    """The scenario, changed by the flags and last by --set.

    `duration` and `prior` are the values of the flags that only `l2f fly` has.
    """
    scenario = _with_plant(load_scenario(args.scenario), args)
    if args.seed is not None:
        scenario = scenario.with_values({"seed": args.seed}, "--seed")
    if duration is not None:
        # A glider has the height for its laps and no more, so they still end its flight.
        laps = 0 if scenario.aircraft.powered else scenario.laps
        scenario = scenario.with_values({"duration": duration, "laps": laps}, "--duration")
    if prior is not None:
        scenario = scenario.with_values({"modeling.prior": prior}, prior)
    if args.set:
        scenario = scenario.with_values(parse_assignments(args.set))
    if getattr(args, "gui", False):
        scenario = scenario.with_values({"vehicle.gui": True}, "--gui")
    _warn_of_e1(scenario)
    _require_gazebo(scenario)
    return with_learned_plant(scenario)


def _with_plant(scenario: Scenario, args: argparse.Namespace) -> Scenario:
    # A program may call `fly.run` with only the arguments of an earlier release.
    given = {flag: getattr(args, flag, None) for flag in ("aircraft", "model", "jsbsim", "gazebo")}
    aircraft, model = given.pop("aircraft"), given["model"]
    first, *others = [f"--{flag}" for flag, value in given.items() if value is not None] or [""]
    if others:
        raise InputError(first, "", f"and {others[0]} each choose the plant; give one of them")
    values, source = dict[str, Any](), "--model" if aircraft is None else "--aircraft"
    if args.jsbsim is not None:
        from l2f_ros.simulator.jsbsim.stock import stock_values

        values, source = stock_values(args.jsbsim, args.airspeed), "--jsbsim"
        values["plant.source"] = None
    elif given["gazebo"] is not None:
        values, source = gazebo_values(given["gazebo"]), "--gazebo"
    elif model is not None:
        values = {"plant.model": OWN, "plant.source": model}
    elif aircraft is not None:
        values = {"plant.model": OWN}
    if aircraft is not None:
        values.pop("aircraft.airspeed.cruise", None)
        values["aircraft"] = described = load_aircraft(aircraft, to_fly=True)
        if described.name != scenario.aircraft.name:
            values["description"] = ""  # which may name the other
    if values:
        scenario = scenario.with_values(values, source)
    if args.airspeed is not None and (args.jsbsim is None or aircraft is not None):
        scenario = scenario.with_values({"guidance.airspeed": args.airspeed}, "--airspeed")
    return scenario


def _require_gazebo(scenario: Scenario) -> None:
    """Say that it is missing before anything starts."""
    if scenario.vehicle.backend == "gazebo":
        find_gazebo(gui=scenario.vehicle.gui)
    elif scenario.vehicle.gui:
        raise InputError("--gui", "", "is Gazebo's window; choose a model with --gazebo")


def _warn_of_e1(scenario: Scenario) -> None:
    on_e1 = scenario.vehicle.is_simulator and scenario.plant.model == "e1"
    if on_e1 and scenario.aircraft.name != load_aircraft("e1").name:
        cause = f"the simulated airframe is E1's; `{OWN}` builds it from the aircraft file"
        warnings.warn(InputWarning(scenario.name, "plant.model", cause), stacklevel=2)
