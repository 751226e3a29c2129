"""Fly in Gazebo with `hobby`: how well each model is flown and learned, and how fast Gazebo runs.

python -m benchmarks.gazebo flights [MODEL ...] [--aircraft FILE] [--seeds N]
python -m benchmarks.gazebo speed
"""

from __future__ import annotations

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from l2f_ros.core.signals import FRAME_TIME
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.gazebo.models import SHIPPED, gazebo_values
from l2f_ros.simulator.runner import fly
from l2f_ros.studies.flight import fly_in_process, fly_through_graph
from l2f_ros.studies.scoring.summary import summarise

FIRST_SEED, DURATION = 100, 60


def row(values: dict[str, Any], seeds: int) -> str:
    """The flights that finish, their height errors, and the errors of their main derivatives."""
    finished, heights, errors, inside = 0, [], [], []
    for seed in range(FIRST_SEED, FIRST_SEED + seeds):
        record = fly(
            load_scenario("gazebo", values | {"seed": seed, "duration": DURATION, "laps": 0})
        )
        summary, down = summarise(record), record.column("truth", "position")[:, 2]
        finished += summary["outcome"] == "time limit"
        heights.append(np.abs(down - down[0]).max())
        for name in summary["learning"]["main_derivatives"]:
            coefficient, variable = name.split("_", 1)
            found = summary["derivatives"][coefficient][variable]
            truth = record.vehicle["derivatives"][coefficient][variable]
            errors.append(abs(found["value"] / truth - 1))
            inside.append(abs(found["value"] - truth) <= 2 * found["sigma"])
    learning = f"{np.median(errors):.0%} | {max(errors):.0%} | {sum(inside)} of {len(inside)}"
    return f"{finished} of {seeds} | {max(heights):.0f} m | {learning}"


def flights(models: list[str], aircraft: str | None, seeds: int) -> None:
    """Print a Markdown table, with JSBSim's row below Gazebo's where both have the model."""
    print("| Model | Finished | Peak height error | Median error | Worst | Within 2 sigma |")
    print("|---|---|---|---|---|---|")
    for model in models:
        values = gazebo_values(model) | ({"aircraft": aircraft} if aircraft else {})
        print(f"| {Path(model).name} | {row(values, seeds)} |", flush=True)
        if SHIPPED.get(model) == (model, None):
            print(
                f"| in JSBSim | {row(values | {'vehicle.backend': 'jsbsim'}, seeds)} |", flush=True
            )


def speed() -> None:
    """Print the times real time of two laps with their bag, in flight and with the start."""
    for name, runner in (("In-process", fly_in_process), ("Through the graph", fly_through_graph)):
        marks: list[tuple[float, int]] = []

        def mark(frame: int, _: int, marks: list[tuple[float, int]] = marks) -> None:
            marks.append((time.monotonic(), frame))

        with tempfile.TemporaryDirectory() as folder:
            start = time.monotonic()
            runner(load_scenario("gazebo"), Path(folder, "bag"), False, mark)
        (first, early), (last, late) = marks[0], marks[-1]
        rate = (late - early) * FRAME_TIME / (last - first)
        print(f"{name}: {rate:.1f} times real time, after {first - start:.1f} s to start")


def main() -> None:
    """Run one of the two."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("flights", "speed"))
    parser.add_argument("models", nargs="*", default=list(SHIPPED))
    parser.add_argument("--aircraft")
    parser.add_argument("--seeds", type=int, default=5)
    args = parser.parse_args()
    if args.what == "speed":
        speed()
    else:
        flights(args.models, args.aircraft, args.seeds)


if __name__ == "__main__":
    main()
