"""`l2f fly`: fly a scenario, and leave its bag, summary and report."""

from __future__ import annotations

import argparse
import contextlib
import sys
from pathlib import Path

from l2f_ros.cli.progress import ProgressDisplay
from l2f_ros.cli.report import REPORT, SUMMARY, publish
from l2f_ros.cli.watch import add_page_arguments, open_page
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.output import file_name, output_directory, printable
from l2f_ros.core.resources import shipped
from l2f_ros.core.signals import FRAME_TIME
from l2f_ros.scenario import Scenario, load_scenario, parse_assignments
from l2f_ros.simulator.referee import expected_duration
from l2f_ros.studies.flight import INTERRUPTED, Flight, fly_in_process, fly_through_graph

BAG = "bag"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command line."""
    add = parser.add_argument
    add("scenario", metavar="SCENARIO", help=f"a YAML file, or {', '.join(shipped('scenarios'))}")
    add("--out", type=Path, metavar="DIR", help="folder for the results (default: new in flights/)")
    add("--seed", type=int, metavar="N", help="seed of noise, bias and turbulence")
    add("--duration", type=float, metavar="S", help="fly this many seconds, in place of the laps")
    add("--set", action="append", default=[], metavar="key=value", help="change a parameter")
    add("--prior", metavar="FILE", help="start from a saved model, not the generic prior")
    add("--jsbsim", metavar="MODEL", help="fly a JSBSim model, by stock name or folder")
    add("--airspeed", type=float, metavar="M_PER_S", help="true airspeed to fly at")
    add("--in-process", action="store_true", help="fly in this process, without ROS")
    add("--realtime", action="store_true", help="fly by the clock, not in lockstep")
    add("--separate", action="store_true", help="give each node a process of its own")
    add("--watch", action="store_true", help="serve a live page, and fly by the clock")
    add_page_arguments(parser)
    parser.epilog = "Exit status: 0 flown, 1 lost or handed back, 2 bad input, 130 interrupted."


def run(args: argparse.Namespace) -> int:
    """Fly, write the results, and print the verdict."""
    scenario = _scenario(args)
    in_process = args.in_process or not _graph_is_available()
    is_new = args.out is None or not args.out.exists()
    default = Path("flights", file_name(scenario.name))
    out = output_directory(args.out, (BAG, SUMMARY, REPORT), default)
    with contextlib.ExitStack() as page:
        try:
            flight = _fly(scenario, out / BAG, in_process, args, page)
        finally:
            if is_new:
                with contextlib.suppress(OSError):
                    out.rmdir()  # only if the flight never began
        publish(flight, out)  # which takes long enough for a browser to learn of the end
    outcome = flight.record.outcome
    if outcome is not None and outcome.result == INTERRUPTED:
        return 130
    return int(outcome is None or outcome.failed or bool(flight.warnings))


def _scenario(args: argparse.Namespace) -> Scenario:
    """The scenario, changed by the flags and last by --set."""
    scenario = load_scenario(args.scenario)
    if args.jsbsim is not None:
        from l2f_ros.simulator.jsbsim.stock import stock_values

        scenario = scenario.with_values(stock_values(args.jsbsim, args.airspeed), "--jsbsim")
    elif args.airspeed is not None:
        scenario = scenario.with_values({"guidance.airspeed": args.airspeed}, "--airspeed")
    if args.seed is not None:
        scenario = scenario.with_values({"seed": args.seed}, "--seed")
    if args.duration is not None:
        # A glider has the height for its laps and no more, so they still end its flight.
        laps = 0 if scenario.aircraft.powered else scenario.laps
        scenario = scenario.with_values({"duration": args.duration, "laps": laps}, "--duration")
    if args.prior is not None:
        scenario = scenario.with_values({"modeling.prior": args.prior}, args.prior)
    return scenario.with_values(parse_assignments(args.set)) if args.set else scenario


def _graph_is_available() -> bool:
    from l2f_ros.ros.graph import ros_available

    if not ros_available():
        print(
            "ROS 2 (rclpy) is not installed here, so this flight runs in-process: "
            "the same components, without the node graph.",
            file=sys.stderr,
        )
        return False
    return True


def _fly(
    scenario: Scenario,
    bag: Path,
    in_process: bool,
    args: argparse.Namespace,
    page: contextlib.ExitStack,
) -> Flight:
    """Fly. What serves the live page stays open until `page` closes."""
    # A program may call `run` with only the arguments of an earlier release.
    watch, separate = (getattr(args, flag, False) for flag in ("watch", "separate"))
    board = page.enter_context(open_page(args)) if watch else None
    realtime = args.realtime or watch
    where = "in-process" if in_process else "through the ROS 2 graph"
    pace = " in real time" if realtime else "" if in_process else " in lockstep"
    print(printable(f"Flying {scenario.name}, seed {scenario.seed}, {where}{pace}."), flush=True)
    for warning in scenario.guidance.warnings() if in_process else ():  # else its node logs them
        print(printable(f"l2f: warning: {warning}"), file=sys.stderr)
    on_e1 = (scenario.vehicle.backend, scenario.plant.model) == ("jsbsim", "e1")
    if on_e1 and scenario.aircraft.name != load_aircraft("e1").name:
        print(
            "l2f: warning: the simulated airframe is E1's. The aircraft file only tells the "
            "controller what to expect; --jsbsim or plant.model chooses the airframe.",
            file=sys.stderr,
        )
    with ProgressDisplay("Flying", expected_duration(scenario)) as display:

        def progress(frame: int, laps: int) -> None:
            lap = (
                f"{min(laps + 1, scenario.laps)} of {scenario.laps}" if scenario.laps else laps + 1
            )
            display.show(frame * FRAME_TIME, f"{frame * FRAME_TIME:.0f} s flown, lap {lap}")

        def listen(domain: int) -> None:
            if board is not None:
                from l2f_ros.reports.live.listener import listening

                page.enter_context(listening(board, domain, ""))

        if in_process:
            flight = fly_in_process(scenario, bag, realtime, progress, board=board)
        else:
            options = {"composed": not separate, "started": listen}
            flight = fly_through_graph(scenario, bag, realtime, progress, **options)
    if board is not None:
        board.end(flight.record.outcome)
    return flight
