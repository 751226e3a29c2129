"""Learn-to-Fly beside the shipped INDI and PID, on random airframes with hobby effects.

python -m benchmarks.control.compare_laws PLANT

It prints the tables of docs/comparison.md. Every law flies each airframe on the same seed. The
examples were written on seeds 0 to 20, so the default seeds are new to them. `--laws` takes any
names that `methods.controller` does.
"""

from __future__ import annotations

import argparse
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from benchmarks.control.flights import print_header, print_row
from benchmarks.fleet.flights import arguments, attitude_errors, draw_scenario, each_seed
from l2f_ros import api
from l2f_ros.studies.campaign.paired import direction, mean_difference, share_difference
from l2f_ros.studies.scoring.summary import rms, surface_activity, tracking
from l2f_ros.studies.scoring.timeline import Timeline

ATTITUDE, SURFACES = "RMS attitude error, deg", "RMS surface rate, deg/s"
OTHERS = {
    "RMS cross-track error, m": "cross_track",
    "RMS altitude error, m": "altitude",
    "RMS airspeed error, m/s": "airspeed",
}
Scores = Sequence[dict[str, float]]
"""Of one airframe, for each law with ours first. That of a flight which failed is empty."""


def score(record: api.FlightRecord) -> dict[str, float]:
    """The measures of a whole flight, learning included."""
    if record.outcome is None or record.outcome.failed:
        return {}
    line = Timeline(record)
    errors = tracking(line, line.autonomous)
    return {
        ATTITUDE: rms(np.hypot(*attitude_errors(record).T)),
        SURFACES: math.degrees(surface_activity(line, line.autonomous)["activity"]),
        **{label: errors[name]["rms"] for label, name in OTHERS.items()},
    }


def judge(args: argparse.Namespace, seed: int) -> tuple[str, Scores]:
    """The kind of a seed's airframe, and how each law flew it."""
    scores = []
    for law in ("", *args.laws):
        scenario, plant = draw_scenario(args, seed, args.seconds, None, {"methods.controller": law})
        scores.append(score(api.fly(scenario, vehicle=plant)))
    return scenario.aircraft.name.rpartition("-")[0], scores


def cell(difference: dict, digits: int, scale: float = 1.0) -> str:
    """A difference with its interval, in bold if that leaves out zero."""
    if not difference:
        return "no pair"
    value, low, high = (difference[key] for key in ("difference", "low", "high"))
    text = f"{scale * value:+.{digits}f}"
    if low is not None:
        text += f" ({scale * low:+.{digits}f} to {scale * high:+.{digits}f})"
    return f"**{text}**" if direction(difference) else text


def compared(airframes: Sequence[Scores], measure: str) -> list[str]:
    """Our mean, and each other law's paired difference from ours."""
    ours, *others = ([each.get(measure) for each in law] for law in zip(*airframes, strict=True))
    digits, flown = 0 if measure == SURFACES else 2, [each for each in ours if each is not None]
    mean = f"{np.mean(flown):.{digits}f}" if flown else "-"
    return [mean, *(cell(mean_difference(ours, other), digits) for other in others)]


def main() -> None:
    """Print the table by kind of airframe, and then that of every measure."""
    parser = arguments(__doc__, first=7000, seeds=35)
    parser.add_argument("--seconds", type=float, default=45.0)
    parser.add_argument("--laws", nargs="+", default=["indi", "pid"])
    args = parser.parse_args()
    kinds: dict[str, list[Scores]] = defaultdict(list)
    for kind, scores in each_seed(judge, args):
        kinds[kind].append(scores)
    everything = [scores for airframes in kinds.values() for scores in airframes]
    names = [law.upper() if law in ("indi", "pid") else law for law in args.laws]
    differences = [f"{name} less ours" for name in names]

    finished = f"Finished: ours, {', '.join(names)}"
    print_header("Kind", "Airframes", finished, "Our RMS attitude error, deg", *differences)
    for kind, airframes in (*kinds.items(), ("All", everything)):
        counts = ", ".join(str(sum(map(bool, law))) for law in zip(*airframes, strict=True))
        print_row(kind, len(airframes), counts, *compared(airframes, ATTITUDE))
    print()
    print_header("Over all airframes", "Ours", *differences)
    ours, *others = ([bool(each) for each in law] for law in zip(*everything, strict=True))
    shares = (cell(share_difference(ours, other), 0, 100) for other in others)
    print_row("Flights finished, %", f"{100 * np.mean(ours):.0f}", *shares)
    for measure in (ATTITUDE, *OTHERS, SURFACES):
        print_row(measure, *compared(everything, measure))


if __name__ == "__main__":
    main()
