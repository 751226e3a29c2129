"""`l2f check`: validate an aircraft file, the autopilot's parameters, and the link to it."""

from __future__ import annotations

import argparse
import importlib.util
from collections.abc import Iterator, Mapping
from pathlib import Path

from l2f_ros.autopilots.findings import Finding, check_disk, check_proportions
from l2f_ros.autopilots.px4.outputs import OutputMap
from l2f_ros.autopilots.px4.parameter_check import MOST_MOTORS, MOST_SERVOS, check_parameters
from l2f_ros.core.aircraft import Aircraft, find_file, read_aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.parameter_file import ParameterFile, read_parameter_file
from l2f_ros.core.parameters import FieldError
from l2f_ros.scenario import Scenario, load_scenario, parse_assignments
from l2f_ros.scenario.px4 import Px4Settings

_MAX_SECONDS = 120.0
_AUTOPILOTS = {"px4": "PX4", "ardupilot": "ArduPilot"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("--aircraft", metavar="FILE", help="an aircraft file, or a shipped name")
    parser.add_argument("--scenario", metavar="FILE", help="a scenario: its course and settings")
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="change the scenario"
    )
    parser.add_argument("--live", action="store_true", help="run the pre-flight check")
    parser.add_argument(
        "--parameters", type=Path, metavar="FILE", help="check a ground station's parameter file"
    )
    parser.add_argument(
        "--surfaces", action="store_true", help="with --live: move each surface, while disarmed"
    )
    parser.add_argument(
        "--seconds", type=float, default=5.0, help="with --live: how long to listen (default: 5)"
    )
    parser.add_argument(
        "--out", type=Path, default=Path("flights"), help="with --live: where bags will go"
    )


def run(args: argparse.Namespace) -> int:
    """Print a line for each check. The status is 1 if one failed."""
    if not (args.aircraft or args.scenario):
        raise InputError("check", "", "give --aircraft FILE or --scenario FILE")
    if args.surfaces and not args.live:
        raise InputError("--surfaces", "", "needs --live")
    if not 1 <= args.seconds <= _MAX_SECONDS:
        raise InputError("--seconds", "", f"should be 1 to {_MAX_SECONDS:.0f}")
    levels = []
    for finding in _findings(args):
        levels.append(finding.level)
        print(f"{finding.level:<5} {finding.subject}: {finding.seen}", flush=True)
        if finding.advice:
            print(f"      {finding.advice}", flush=True)
    print(f"{levels.count('FAIL')} failed, {levels.count('warn')} to look into.")
    return int("FAIL" in levels)


def _findings(args: argparse.Namespace) -> Iterator[Finding]:
    flies = bool(args.live or args.scenario or args.set or args.parameters)
    path = find_file(args.aircraft, "aircraft") if args.aircraft else None
    aircraft = read_aircraft(path, to_fly=flies) if path else None
    scenario = None
    if flies:
        values = parse_assignments(args.set)
        if args.scenario:
            chosen = {"aircraft": args.aircraft} if args.aircraft else {}
            scenario = load_scenario(args.scenario, chosen | values)
        else:
            scenario = Scenario.model_validate({"aircraft": aircraft}).with_values(values)
        aircraft = scenario.aircraft
    assert aircraft is not None
    source = args.aircraft or args.scenario
    saved = read_parameter_file(args.parameters) if args.parameters else None
    autopilot = _autopilot(scenario, saved, args)
    settings = scenario.px4 if scenario else Px4Settings()
    yield _uses(aircraft, settings, source, autopilot, has_parameters=saved is not None)
    yield from check_proportions(aircraft)
    if scenario is None:
        return
    yield from (Finding("plan", "warn", note) for note in scenario.guidance.warnings())
    if args.live:
        yield check_disk(args.out)
    if autopilot == "ardupilot":
        yield from _ardupilot(scenario, saved, args)
    elif autopilot == "px4":
        yield from _px4(scenario, saved.values if saved else settings.parameters, args)


def _autopilot(
    scenario: Scenario | None, saved: ParameterFile | None, args: argparse.Namespace
) -> str:
    """The scenario's autopilot, or else the parameter file's; empty if there is none to check."""
    named = scenario.vehicle.backend if scenario else ""
    found = saved.autopilot if saved else None
    if named not in _AUTOPILOTS:
        return found or ("px4" if args.live or saved else "")
    if found not in (None, named):
        cause = f"is from {_AUTOPILOTS[str(found)]}, but vehicle.backend is {named}"
        raise InputError(args.parameters, "", cause)
    return named


def _uses(
    aircraft: Aircraft, settings: Px4Settings, source: str, autopilot: str, *, has_parameters: bool
) -> Finding:
    """What the file is enough for. Servos that no parameters will give must all be in it."""
    if not autopilot and any(effector.px4 for effector in aircraft.effectors):
        autopilot = "px4"
    if autopilot == "px4" and not (has_parameters or settings.parameters or settings.mavlink.url):
        try:
            OutputMap(aircraft, settings, MOST_SERVOS, MOST_MOTORS)
        except FieldError as error:
            raise InputError(source, error.field, str(error)) from None
    try:
        aircraft.require_flyable()
    except FieldError as error:
        return Finding("file", "ok", f"valid for identification only ({error.field}: {error})")
    if autopilot:
        seen = f"valid for identification, simulation and {_AUTOPILOTS[autopilot]}"
        return Finding("file", "ok", seen)
    return Finding("file", "ok", "valid for identification and simulation")


def _ardupilot(
    scenario: Scenario, saved: ParameterFile | None, args: argparse.Namespace
) -> Iterator[Finding]:
    preflight = importlib.import_module("l2f_ros.autopilots.ardupilot.preflight")
    if args.live:
        yield from preflight.check_live(scenario, args.seconds, args.surfaces)
    elif saved is not None:
        yield from preflight.check_parameters(scenario, saved.values)


def _px4(
    scenario: Scenario, parameters: Mapping[str, float], args: argparse.Namespace
) -> Iterator[Finding]:
    if not args.live:
        yield from check_parameters(scenario, parameters) if parameters else ()
        return
    if importlib.util.find_spec("rclpy") is None:
        raise InputError("--live", "", "needs ROS 2: source it, or install l2f_ros with [ros]")
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    from l2f_ros.autopilots.px4.live_check import check_live
    from l2f_ros.ros.network import stay_on_loopback

    stay_on_loopback()
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = rclpy.create_node("l2f_check")
        yield from check_live(scenario, node, parameters, args.seconds, surfaces=args.surfaces)
    finally:
        rclpy.try_shutdown()
