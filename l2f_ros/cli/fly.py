"""`l2f fly`: fly a scenario, and leave its bag, summary and report."""

from __future__ import annotations

import argparse
import contextlib
import posixpath
import sys
from pathlib import Path

from l2f_ros.cli.extras import add_extras_arguments, extras_of
from l2f_ros.cli.plant_flags import add_plant_arguments, chosen_scenario
from l2f_ros.cli.progress import ProgressDisplay
from l2f_ros.cli.report import publish
from l2f_ros.cli.watch import add_page_arguments, open_page
from l2f_ros.core.errors import InputError
from l2f_ros.core.output import file_name, output_directory, printable
from l2f_ros.core.signals import FRAME_TIME
from l2f_ros.reports.extras import REPORT, SUMMARY
from l2f_ros.ros.description import absolute_namespace
from l2f_ros.ros.sitl import attached
from l2f_ros.scenario import Scenario
from l2f_ros.simulator.referee import expected_duration
from l2f_ros.studies.flight import INTERRUPTED, SUCCESSES, Flight, fly_in_process, fly_through_graph
from l2f_ros.wiring.vehicle import AUTOPILOTS

BAG = "bag"
_ARDUPLANE_NOTE = (
    "Take off, and move the switch, from a ground station. The flight ends with its laps or "
    "--duration, a hand-back, or disarming."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command line."""
    add_plant_arguments(parser)
    add = parser.add_argument
    add("--out", type=Path, metavar="DIR", help="folder for the results (default: new in flights/)")
    add("--duration", type=float, metavar="S", help="fly this many seconds, in place of the laps")
    add("--prior", metavar="FILE", help="start from a saved model, or AVL's or XFLR5's output")
    add("--in-process", action="store_true", help="fly in this process, without ROS")
    add("--realtime", action="store_true", help="fly by the clock, not in lockstep")
    add("--separate", action="store_true", help="give each node a process of its own")
    add("--namespace", default="", metavar="NAME", help="put the topics under a name, as uav1")
    add("--watch", action="store_true", help="serve a live page, and fly by the clock")
    add_page_arguments(parser)
    add_extras_arguments(parser)
    parser.epilog = (
        "Exit status: 0 flown, 1 lost, handed back, never engaged or not recorded whole, "
        "2 bad input, 130 interrupted."
    )


def run(args: argparse.Namespace) -> int:
    """Fly, write the results, and print the verdict."""
    namespace, extras = _namespace(args), extras_of(args)
    scenario = chosen_scenario(args, args.duration, args.prior)
    backend = scenario.vehicle.backend
    if backend == "px4" and namespace:
        # The check for SITL runs outside the namespace, and must see the PX4 that will be flown.
        place = posixpath.join(namespace, scenario.px4.namespace).rstrip("/") or "/"
        scenario = scenario.with_values({"px4.namespace": place}, "--namespace")
    in_process = args.in_process or (backend != "px4" and not _graph_is_available())
    is_new = args.out is None or not args.out.exists()
    default = Path("flights", file_name(scenario.name))
    out = output_directory(args.out, (BAG, SUMMARY, REPORT, *extras.folders), default)
    with contextlib.ExitStack() as page:
        try:
            domain = None
            if backend in AUTOPILOTS:
                scenario, domain = page.enter_context(attached(scenario, in_process=in_process))
            flight = _fly(scenario, out / BAG, in_process, args, page, domain)
        except BaseException:
            if is_new:
                with contextlib.suppress(OSError):
                    out.rmdir()  # only if the flight never began
            raise
        publish(flight, out, extras)  # which takes long enough for a browser to learn of the end
    outcome = flight.record.outcome
    if outcome is not None and outcome.result == INTERRUPTED:
        return 130
    return int(outcome is None or outcome.result not in SUCCESSES or bool(flight.warnings))


def _namespace(args: argparse.Namespace) -> str:
    """Empty, or a name such as /uav1."""
    try:
        return absolute_namespace(getattr(args, "namespace", "")).rstrip("/")
    except InputError as error:
        raise InputError("--namespace", "", printable(error.cause, "?")) from None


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
    sitl_domain: int | None,
) -> Flight:
    """Fly. What serves the live page stays open until `page` closes."""
    # A program may call `run` with only the arguments of an earlier release.
    watch, separate = (getattr(args, flag, False) for flag in ("watch", "separate"))
    namespace = _namespace(args)
    board = page.enter_context(open_page(args)) if watch else None
    autopilot = AUTOPILOTS.get(scenario.vehicle.backend)
    realtime = args.realtime or watch or scenario.vehicle.gui or autopilot is not None
    where = "in-process" if in_process else "through the ROS 2 graph"
    pace = " in real time" if realtime else "" if in_process else " in lockstep"
    what = f" on {autopilot}'s SITL" if autopilot else f", seed {scenario.seed}"
    print(printable(f"Flying {scenario.name}{what}, {where}{pace}."), flush=True)
    if scenario.vehicle.backend == "ardupilot":
        print(_ARDUPLANE_NOTE, file=sys.stderr)
    for warning in scenario.guidance.warnings() if in_process else ():  # else its node logs them
        print(printable(f"l2f: warning: {warning}"), file=sys.stderr)
    with ProgressDisplay("Flying", expected_duration(scenario)) as display:

        def progress(frame: int, laps: int) -> None:
            lap = (
                f"{min(laps + 1, scenario.laps)} of {scenario.laps}" if scenario.laps else laps + 1
            )
            display.show(frame * FRAME_TIME, f"{frame * FRAME_TIME:.0f} s flown, lap {lap}")

        def listen(domain: int) -> None:
            if board is not None:
                from l2f_ros.reports.live.listener import listening

                page.enter_context(listening(board, domain, namespace))

        if in_process:
            flight = fly_in_process(
                scenario, bag, realtime, progress, board=board, namespace=namespace
            )
        else:
            options = {"composed": not separate, "started": listen, "domain": sitl_domain}
            flight = fly_through_graph(
                scenario, bag, realtime, progress, namespace=namespace, **options
            )
    if board is not None:
        board.end(flight.record.outcome)
    return flight
