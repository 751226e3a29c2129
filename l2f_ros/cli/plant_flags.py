"""The arguments that choose a scenario and its plant, which `l2f fly` and `l2f serve` share."""

from __future__ import annotations

import argparse

from l2f_ros.core.resources import shipped
from l2f_ros.scenario import Scenario, load_scenario, parse_assignments


def add_plant_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the scenario, and the flags that change it."""
    add = parser.add_argument
    add("scenario", metavar="SCENARIO", help=f"a YAML file, or {', '.join(shipped('scenarios'))}")
    add("--seed", type=int, metavar="N", help="seed of noise, bias and turbulence")
    add("--set", action="append", default=[], metavar="key=value", help="change a parameter")
    add("--jsbsim", metavar="MODEL", help="a JSBSim model as the plant, by stock name or folder")
    add("--airspeed", type=float, metavar="M_PER_S", help="true airspeed to fly at")


def chosen_scenario(
    args: argparse.Namespace, duration: float | None = None, prior: str | None = None
) -> Scenario:
    """The scenario, changed by the flags and last by --set.

    `duration` and `prior` are the values of the flags that only `l2f fly` has.
    """
    scenario = load_scenario(args.scenario)
    if args.jsbsim is not None:
        from l2f_ros.simulator.jsbsim.stock import stock_values

        scenario = scenario.with_values(stock_values(args.jsbsim, args.airspeed), "--jsbsim")
    elif args.airspeed is not None:
        scenario = scenario.with_values({"guidance.airspeed": args.airspeed}, "--airspeed")
    if args.seed is not None:
        scenario = scenario.with_values({"seed": args.seed}, "--seed")
    if duration is not None:
        # A glider has the height for its laps and no more, so they still end its flight.
        laps = 0 if scenario.aircraft.powered else scenario.laps
        scenario = scenario.with_values({"duration": duration, "laps": laps}, "--duration")
    if prior is not None:
        scenario = scenario.with_values({"modeling.prior": prior}, prior)
    return scenario.with_values(parse_assignments(args.set)) if args.set else scenario
