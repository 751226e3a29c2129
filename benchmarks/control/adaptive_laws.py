"""The paper's adaptive law against the bias-free one, on the same seeds.

python -m benchmarks.control.adaptive_laws [CASE ...] [--seeds N]
"""

from __future__ import annotations

import argparse
from typing import get_args

from benchmarks.control.flights import (
    fly_learning,
    mean_of,
    print_header,
    print_row,
    scenario_for,
    score,
    survival,
)
from l2f_ros.control.l1 import AdaptiveLaw

CASES = ("nominal", "pitch-unstable-16", "damage")


def main() -> None:
    """Print a Markdown table. With learning off, L1 alone has to make up for the prior."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--seeds", type=int, default=5)
    args = parser.parse_args()
    print_header(
        "Case", "Learning", "Law", "Survived", "Roll (deg)", "Pitch (deg)", "Peak pitch (deg)",
        "Activity (deg/s)",
    )  # fmt: skip
    for case in args.cases:
        for learning in (True, False):
            for law in get_args(AdaptiveLaw):
                values = {"l1.law": law, "modeling.enabled": learning}
                scenarios = (scenario_for(case, seed, values) for seed in range(args.seeds))
                scores = [score(fly_learning(scenario)) for scenario in scenarios]
                means = (mean_of(scores, m) for m in ("roll", "pitch", "peak_pitch", "activity"))
                print_row(case, "on" if learning else "off", law, survival(scores), *means)


if __name__ == "__main__":
    main()
