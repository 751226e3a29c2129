"""`l2f serve`: a scenario's aircraft, for the SITL of PX4 or ArduPlane to fly."""

from __future__ import annotations

import argparse
import math
import sys
from contextlib import closing
from pathlib import Path

from l2f_ros.cli.plant_flags import add_plant_arguments, chosen_scenario
from l2f_ros.core.errors import InputError
from l2f_ros.core.output import file_name, output_directory, printable
from l2f_ros.scenario.own_plant import OWN, estimate_note
from l2f_ros.simulator.sitl.ardupilot import ArduPlaneBridge
from l2f_ros.simulator.sitl.bridge import LOOPBACK, Bridge
from l2f_ros.simulator.sitl.plant import LaunchedPlant, SitlEndedError
from l2f_ros.simulator.sitl.px4 import Px4Bridge

_BRIDGES: dict[str, type[Bridge]] = {"px4": Px4Bridge, "ardupilot": ArduPlaneBridge}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command line."""
    add_plant_arguments(parser)
    add = parser.add_argument
    add("--to", required=True, choices=_BRIDGES, help="the autopilot whose SITL will fly it")
    add("--out", type=Path, metavar="DIR", help="folder for its parameters (default: new in sitl/)")
    add("--port", type=int, metavar="N", help="on loopback (default: TCP 4560, or UDP 9002)")
    add("--speed", type=float, default=1.0, metavar="X", help="times real time; 0 is no limit")
    add("--duration", type=float, default=math.inf, metavar="S", help="stop after this much flight")
    parser.epilog = "Exit status: 0 flown, 1 crashed or the SITL went away, 2 bad input."


def run(args: argparse.Namespace) -> int:
    """Write the autopilot's parameters, wait for it, and fly."""
    if args.port is not None and not 0 < args.port < 65536:
        raise InputError("--port", "", f"should be from 1 to 65535, not {args.port}")
    if not (args.speed == 0 or args.speed >= 0.01):
        raise InputError("--speed", "", f"should be 0, or at least 0.01, not {args.speed:g}")
    if not args.duration > 0:
        raise InputError("--duration", "", f"should be above 0, not {args.duration:g}")
    scenario = chosen_scenario(args)
    with closing(_BRIDGES[args.to](LaunchedPlant(scenario), args.port)) as bridge:
        bridge.speed = args.speed
        out = output_directory(args.out, [bridge.file_name], Path("sitl", file_name(scenario.name)))
        path = out.resolve() / bridge.file_name
        bridge.write_parameters(path, bridge.parameters())
        print(printable(f"Serving {scenario.name} on {LOOPBACK}:{bridge.port}."))
        if scenario.plant.model == OWN:
            print(printable(estimate_note(scenario.plant.source)))
        print(f"Start {bridge.name} with:\n\n{bridge.advice(path)}\n", flush=True)
        try:
            _fly(bridge, args.duration)
        except SitlEndedError as error:
            print(f"l2f: error: {error}", file=sys.stderr)
            return 1
    return 0


def _fly(bridge: Bridge, duration: float) -> None:
    bridge.connect()
    print("Connected. Arm and take off: the catapult fires when the throttle opens.", flush=True)
    while not bridge.plant.flown:
        bridge.step()
    print(f"Launched, {bridge.plant.altitude:.0f} m above the ground.", flush=True)
    while bridge.plant.flown < duration:
        bridge.step()
    print(f"Flew for {duration:g} s.")
