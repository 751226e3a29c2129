"""`l2f check`: validate an aircraft file and, with --live, the link to PX4."""

from __future__ import annotations

import argparse
import importlib.util
from collections.abc import Iterator
from pathlib import Path

from l2f_ros.core.aircraft import Aircraft, load_aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.parameters import FieldError
from l2f_ros.scenario import Scenario, load_scenario, parse_assignments
from l2f_ros.scenario.px4 import Px4Settings
from l2f_ros.vehicles.px4.findings import Finding, check_disk, check_proportions
from l2f_ros.vehicles.px4.outputs import OutputMap

_MAX_SECONDS = 120.0
_SERVOS, _MOTORS = 15, 12  # the most that any PX4 has; --live asks the installed px4_msgs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("--aircraft", metavar="FILE", help="an aircraft file, or a shipped name")
    parser.add_argument("--scenario", metavar="FILE", help="a scenario: its course and settings")
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="change the scenario"
    )
    parser.add_argument("--live", action="store_true", help="run the pre-flight check on PX4")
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
    flies = bool(args.live or args.scenario or args.set)
    aircraft = load_aircraft(args.aircraft, to_fly=flies) if args.aircraft else None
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
    on_px4 = args.live or (scenario is not None and scenario.vehicle.backend == "px4")
    settings = scenario.px4 if scenario else Px4Settings()
    yield _uses(aircraft, settings, args.aircraft or args.scenario, on_px4=on_px4)
    yield from check_proportions(aircraft)
    if args.live and scenario is not None:
        yield check_disk(args.out)
        yield from _live(scenario, args)


def _uses(aircraft: Aircraft, settings: Px4Settings, source: str, *, on_px4: bool) -> Finding:
    """What the file is enough for. Servo channels, once any is given, must all be right."""
    on_px4 = on_px4 or any(effector.px4 for effector in aircraft.effectors)
    if on_px4:
        try:
            OutputMap(aircraft, settings, _SERVOS, _MOTORS)
        except FieldError as error:
            raise InputError(source, error.field, str(error)) from None
    try:
        aircraft.require_flyable()
    except FieldError as error:
        return Finding("file", "ok", f"valid for identification only ({error.field}: {error})")
    if on_px4:
        return Finding("file", "ok", "valid for identification, simulation and PX4")
    return Finding("file", "ok", "valid for identification and simulation; it maps no PX4 servos")


def _live(scenario: Scenario, args: argparse.Namespace) -> Iterator[Finding]:
    if importlib.util.find_spec("rclpy") is None:
        raise InputError("--live", "", "needs ROS 2: source it, or install l2f_ros with [ros]")
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    from l2f_ros.runtime.network import stay_on_loopback
    from l2f_ros.vehicles.px4.preflight import Preflight
    from l2f_ros.vehicles.px4.surface_check import move_surfaces

    stay_on_loopback()
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        preflight = Preflight(scenario, rclpy.create_node("l2f_check"))
        yield from preflight.run(args.seconds)
        if args.surfaces and preflight.monitor.status is not None:
            yield from move_surfaces(scenario.aircraft, preflight.link)
    finally:
        rclpy.try_shutdown()
