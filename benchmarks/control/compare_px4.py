"""Learn-to-Fly against PX4's law, on the same guidance, seeds and sensors.

python -m benchmarks.control.compare_px4 [CASE ...] [--seeds N]
"""

from __future__ import annotations

import argparse
import math
from collections import defaultdict

import numpy as np

from benchmarks.control.flights import (
    LEARNING_TIME,
    Score,
    fly_learning,
    fly_px4,
    mean_of,
    print_header,
    print_row,
    scenario_for,
    score,
    survival,
    time_to_model,
)
from benchmarks.control.px4_law import Px4Gains
from benchmarks.control.tune_px4 import NOMINAL_CASES, stored_gains

CHANGED_E1 = ("pitch-unstable-16", "pitch-unstable-30", "roll-unstable", "damage")
"""These fly PX4's law on the gains optimised for the nominal E1."""

_OURS = "Learn-to-Fly"


def compare(case: str, seeds: int) -> tuple[dict[str, list[Score]], list[float]]:
    """Each controller's scores, and Learn-to-Fly's times to a usable model."""
    optimised = stored_gains("nominal" if case in CHANGED_E1 else case)
    tunings = {"default": Px4Gains()} | ({"optimised": optimised} if optimised else {})
    scores, times = defaultdict(list), []
    for seed in range(seeds):
        scenario = scenario_for(case, seed)
        record = fly_learning(scenario)
        scores[_OURS].append(score(record))
        times.append(time_to_model(record))
        for name, gains in tunings.items():
            scores[f"PX4 {name}"].append(score(fly_px4(scenario, gains, record.shaping)))
    return scores, times


def main() -> None:
    """Print the comparison, and the time to a usable model, as Markdown tables."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", default=NOMINAL_CASES + CHANGED_E1)
    parser.add_argument("--seeds", type=int, default=5)
    args = parser.parse_args()
    print_header(
        "Case", "Controller", "Survived", "Attitude (deg)", "Sideslip (deg)", "Activity (deg/s)",
        "Error ratio", "Activity ratio",
    )  # fmt: skip
    learning = {}
    for case in args.cases:
        scores, learning[case] = compare(case, args.seeds)
        for name, flights in scores.items():
            means = [mean_of(flights, measure) for measure in ("attitude", "sideslip", "activity")]
            ratios = [
                "" if name == _OURS else mean_of(scores[_OURS], measure) / mean_of(flights, measure)
                for measure in ("attitude", "activity")
            ]
            print_row(case if name == _OURS else "", name, survival(flights), *means, *ratios)
    print()
    print_header("Case", "Median time to a usable model (s)", "Longest (s)")
    for case, times in learning.items():
        figures = (float(np.median(times)), max(times))
        print_row(case, *(f"over {LEARNING_TIME:g}" if math.isinf(t) else t for t in figures))


if __name__ == "__main__":
    main()
