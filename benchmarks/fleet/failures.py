"""Flying on after a failure, and flying with none, on airframes that nobody tuned to.

python -m benchmarks.fleet.failures PLANT [CASE ...] [--first SEED] [--seeds N] [--no-pitot]

Each case begins after 30 s and lasts 30 s more. An airframe that lacks the surface is left out.
"""

from __future__ import annotations

import argparse
import math
import multiprocessing
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from benchmarks.fleet.flights import arguments, draw_scenario, each_seed, print_totals
from benchmarks.model_coverage import drop_payload
from l2f_ros.core.frames import wrap
from l2f_ros.core.signals import FRAME_TIME
from l2f_ros.simulator.runner import InProcessFlight

ONSET, END = 1500, 3000  # frames
JAMS = {
    "aileron": {"tail": 0, "vee": 0},
    "elevator": {"tail": 1, "rudder": 1},
    "rudder": {"tail": 2},
    "ruddervator": {"vee": 1},
    "elevon": {"elevons": 0},
}
"""The servo that jams at 5 degrees, by layout. Of an aileron or an elevator, one half does."""
CASES = ("healthy", "speeds", "flaps", "payload", *JAMS)
HEADINGS = (
    *("Case", "Flew on", "Warned", "Median time to warn", "Relearned"),
    *("Surface named: rightly, wrongly", "Median RMS error"),
)
_FLAP = {"name": "flaps", "min": 0.0, "max": 0.5}
_FLAP_FRAMES = 100
_FLAP_EFFECTS = {"CL": 0.3, "Cm": -0.08, "CD": 0.015}


@dataclass(frozen=True)
class Result:
    """One flight. Times are from the onset, and `rms` is the larger of roll's and pitch's error."""

    airframe: str
    case: str
    ending: str
    warnings: list[tuple[float, str]]
    relearned: bool
    named: bool | None  # whether a warning named the right surface; None if none named any
    rms: float


class Log:
    """What is kept of a flight."""

    def __init__(self) -> None:
        self.newest: dict[str, Any] = {}
        self.warnings: list[tuple[float, str]] = []

    def add(self, topic: str, signal: Any) -> None:
        """The flight's sink."""
        self.newest[topic] = signal
        if topic == "status" and signal.notice.startswith("Warning"):
            self.warnings.append(((signal.frame - ONSET) * FRAME_TIME, signal.notice))

    def errors(self) -> list[float]:
        """Of roll and pitch, in degrees."""
        pairs = self.newest["state"].attitude, self.newest["rate_command"].attitude_command
        return [math.degrees(wrap(pairs[0][axis] - pairs[1][axis])) for axis in (0, 1)]


def jam(vehicle: Any, case: str) -> None:
    """Stick a servo, or the half of its surface."""
    servo = vehicle.servos[JAMS[case][vehicle.body.layout]]
    step, free = servo.step, 0.5 * (case in ("aileron", "elevator"))
    servo.step = lambda command: free * step(command) + (1 - free) * math.radians(5)


def lower_flaps(vehicle: Any) -> None:
    """Lower them over 2 s, and report them as a back end does."""
    measure, data = vehicle.measure, vehicle.body.data
    up = {name: getattr(data, name) for name in _FLAP_EFFECTS}

    def with_flaps(frame: int) -> Any:
        state, share = measure(frame), min((frame - ONSET) / _FLAP_FRAMES, 1.0)
        for name, effect in _FLAP_EFFECTS.items():
            setattr(data, name, (up[name][0] + share * effect, *up[name][1:]))
        state.commands = (*[math.nan] * len(vehicle.servos), share * _FLAP["max"])
        return state

    vehicle.measure = with_flaps


def finish(flight: InProcessFlight, log: Log, scenario: Any, case: str, outcome: Any) -> Result:
    """Fly on from the onset. `speeds` goes to 95% of the fastest, then to 1.1 times the slowest."""
    vehicle, aircraft = flight.bridge.vehicle, scenario.aircraft
    speeds = {ONSET: 0.95 * aircraft.speeds.max, ONSET + 600: 1.1 * aircraft.speeds.min}
    if case == "payload":
        drop_payload(vehicle, 0.0)
    elif case == "flaps":
        lower_flaps(vehicle)
    elif case in JAMS:
        jam(vehicle, case)
    errors = [log.errors()]
    changes = 0 if case in ("healthy", "speeds") else log.newest["model"].changes
    while outcome is None:
        if case == "speeds" and flight.frame in speeds:
            changed = scenario.with_values({"guidance.airspeed": speeds[flight.frame]})
            flight.components["guidance"].reconfigure(changed.guidance)
        outcome = flight.step()
        errors.append(log.errors())
    right = aircraft.effector_names[JAMS[case][vehicle.body.layout]] if case in JAMS else None
    names = [text.split()[1] for _, text in log.warnings if "jammed" in text]
    return Result(
        aircraft.name,
        case,
        f"{outcome.result} {outcome.reason}".strip(),
        log.warnings,
        log.newest["model"].changes > changes,
        set(names) == {right} if names else None,
        float(np.sqrt(np.mean(np.square(errors), axis=0)).max()),
    )


def forked(work: Callable[[], Result]) -> Result:
    """Do the work in a copy of this process, so that the flight here stays at the onset."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=lambda: sender.send(work()))
    child.start()
    sender.close()
    result: Result = receiver.recv()
    child.join()
    return result


def branches(args: argparse.Namespace, seed: int, cases: list[str]) -> Iterator[Result]:
    """These cases, which share the flight up to the onset."""
    effects = {"pitot": 0} if args.no_pitot else None
    scenario, vehicle = draw_scenario(args, seed, END * FRAME_TIME, effects)
    if "flaps" in cases:
        effectors = [each.model_dump() for each in scenario.aircraft.effectors]
        scenario = scenario.with_values({"aircraft.effectors": [*effectors, _FLAP]})
    log, outcome = Log(), None
    flight = InProcessFlight(scenario, log.add, vehicle=vehicle)
    cases = [case for case in cases if case not in JAMS or vehicle.body.layout in JAMS[case]]
    while cases and outcome is None and flight.frame < ONSET:
        outcome = flight.step()
    for case in cases:
        yield forked(partial(finish, flight, log, scenario, case, outcome))


def judge(args: argparse.Namespace, seed: int) -> list[Result]:
    """Every case that was asked for, on one airframe."""
    cases = args.cases or CASES
    groups = [c for c in cases if c != "flaps"], [c for c in cases if c == "flaps"]
    return [result for group in groups for result in branches(args, seed, group)]


def main() -> None:
    """Print a line for each flight, and a row for each case."""
    parser = arguments(__doc__, first=10_100, seeds=28)
    parser.add_argument("cases", nargs="*", help=", ".join(CASES))
    parser.add_argument("--no-pitot", action="store_true")
    args, results = parser.parse_args(), []
    if unknown := set(args.cases) - set(CASES):
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    for flights in each_seed(judge, args):
        results += flights
        for each in flights:
            notes = [f"{time:.0f} s {text}" for time, text in each.warnings]
            notes += ["relearned"] * each.relearned
            line = f"{each.airframe:18}{each.case:12}{each.ending:12}{each.rms:5.1f}°"
            print(line, "; ".join(notes), flush=True)
    rows = []
    for case in dict.fromkeys(each.case for each in results):
        own = [each for each in results if each.case == case]
        flown = [each.rms for each in own if each.ending == "time limit"]
        times = [each.warnings[0][0] for each in own if each.warnings]
        named = [each.named for each in own]
        cells = [case, f"{len(flown)} of {len(own)}", len(times)]
        cells += [f"{np.median(times):.0f} s" if times else "", sum(e.relearned for e in own)]
        cells += [f"{named.count(True)}, {named.count(False)}"]
        cells += [f"{np.median(flown):.1f}°" if flown else ""]
        rows.append(cells)
    print_totals(HEADINGS, rows)


if __name__ == "__main__":
    main()
