"""`l2f replay`: run a bag's inputs through the components again, and compare the outputs."""

from __future__ import annotations

import argparse
import math
import sys
from pathlib import Path
from typing import Any

from l2f_ros.bags.flight import FlightBag
from l2f_ros.bags.flight_info import versions
from l2f_ros.bags.record import FlightRecord
from l2f_ros.cli.extras import add_extras_arguments, extras_of
from l2f_ros.cli.progress import ProgressDisplay
from l2f_ros.cli.report import add_bag_arguments
from l2f_ros.core.output import output_directory, printable, write_json
from l2f_ros.core.signals import FRAME_TIME
from l2f_ros.reports.extras import REPORT, SUMMARY
from l2f_ros.reports.replay import OPEN_LOOP, derivative_rows, replay_page, replay_summary
from l2f_ros.scenario import parse_assignments
from l2f_ros.studies.replay import Comparison, Replay

_OTHER_RELEASE = (
    "Outputs may differ for that reason alone; only its own version replays it exactly."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command line."""
    add_bag_arguments(parser)
    add = parser.add_argument
    add("--set", action="append", default=[], metavar="key=value", help="what if: open loop")
    add("--out", type=Path, metavar="DIR", help="write a report that overlays the two")
    add("--trust", action="store_true", help="run the modules or files that the bag names")
    add_extras_arguments(parser)
    parser.epilog = "Exit status: 0 bit-identical, 1 different or not checkable, 2 bad input."


def run(args: argparse.Namespace) -> int:
    """Replay, and print how the outputs compare."""
    values, extras = parse_assignments(args.set), extras_of(args, needs_out=True)
    bag = FlightBag(args.bag, args.namespace)
    for line in _other_versions(bag.info.versions, ("l2f_ros",)):
        print(printable(f"{line} {_OTHER_RELEASE}"), flush=True)
    replay = Replay(bag, values, trust=getattr(args, "trust", False))
    if methods := replay.scenario.methods.describe():
        print(printable(methods), flush=True)
    out = args.out and output_directory(args.out, (SUMMARY, REPORT, *extras.folders), args.out)
    replayed = FlightRecord(replay.scenario)

    def keep(topic: str, signal: Any) -> None:
        if out or topic == "model":
            replayed.add(topic, signal)

    first = replay.frames[0]
    with ProgressDisplay("Replaying", replay.frames[-1] - first) as display:
        result = replay.run(keep, lambda frame: display.show(frame - first))
    for warning in bag.warnings:
        print(printable(f"l2f: warning: {warning}"), file=sys.stderr)
    lines = [OPEN_LOOP] if values else []
    if result.differences and not values:
        lines += _other_versions(bag.info.versions, ("numpy", "python", "platform"))
    lines += _describe(result)
    if any(signal.startswith("model.") for signal in result.differences):
        lines.append(f"  {'last model':32}{'recorded':>12}{'replayed':>12}")
        rows = derivative_rows(replay.scenario.aircraft, replay.last_model(), replayed.model)
        lines += [f"  {name:32}{old:12.4g}{new:12.4g}" for name, old, new in rows]
    print(*map(printable, lines), sep="\n")
    if out:
        write_json(out / SUMMARY, replay_summary(result, values, replayed))
        replay_page(bag.record(), replayed, result, args.set).write(out / REPORT, extras)
        print(f"Report: {out / REPORT}")
    return 0 if result.identical else 1


def _describe(result: Comparison) -> list[str]:
    lines = [f"Restarts of {node}: {count}." for node, count in result.restarts.items()]
    lines += [f"The bag holds no output of {node}." for node in result.silent]
    lines += [f"{node} was not ours, and is not run or checked." for node in result.foreign]
    lines += [
        f"Cannot check {node} from frame {frame}: the bag lacks its inputs or its outputs."
        for node, frame in result.unchecked.items()
    ]
    if result.identical:
        return [*lines, f"Bit-identical: {result.compared} messages in {result.frames} frames."]
    if not result.differences:
        return [*lines, f"Not verified: {result.compared} messages could be checked, and agree."]
    first = next(iter(result.differences.values()))
    lines += [
        f"First difference at frame {first.frame} ({first.frame * FRAME_TIME:.2f} s), in "
        f"{first.signal}{first.element}: recorded {first.recorded!s:.80}, "
        f"replayed {first.replayed!s:.80}.",
        f"  {'signal':32}{'first frame':>12}{'messages':>12}{'largest change':>16}",
    ]
    for item in result.differences.values():
        largest = "" if math.isnan(item.largest) else f"{item.largest:16.4g}"
        lines.append(f"  {item.signal:35}{item.frame:9}{item.count:12}{largest}")
    return lines


def _other_versions(recorded: dict[str, str], names: tuple[str, ...]) -> list[str]:
    here = versions()
    return [
        f"The bag was recorded with {name} {recorded[name]}, and this is {here[name]}."
        for name in names
        if name in recorded and recorded[name] != here[name]
    ]
