"""The time-delay margin in simulation: how much delay can be added to the modelled 20 ms.

python -m benchmarks.control.delay_margin [CASE] [--seeds N]
    [--controllers NAME ...] [--added MS ...]

The delay is there from the first frame. A flight is stable if it flies two laps and, once learning
is over, has at most twice the surface activity that it has with no added delay. It is calm if its
RMS attitude error is under 3 degrees as well.
"""

from __future__ import annotations

import argparse
from typing import Any

from benchmarks.control.flights import (
    RINGING_ACTIVITY,
    Score,
    fly_learning,
    mean_of,
    print_header,
    print_row,
    scenario_for,
    score,
)

CONTROLLERS: dict[str, dict[str, Any]] = {
    "l1": {},
    "no-l1": {"l1.enabled": False},
    "l1-paper-law": {"l1.law": "paper"},
}
_CALM_ERROR = 3.0  # deg
_ADDED = (0, 20, 40, 60, 80, 100, 120, 140, 160, 200, 250, 300)  # ms


def fly_delayed(case: str, values: dict[str, Any], added: int, seeds: int) -> list[Score]:
    """Each seed's score with `added` milliseconds of further delay."""
    scores = []
    for seed in range(seeds):
        scenario = scenario_for(case, seed, values)
        delayed = scenario.with_values({"plant.delay": scenario.plant.delay + added / 1000})
        scores.append(score(fly_learning(delayed)))
    return scores


def measure_margins(case: str, controller: str, seeds: int, delays: list[int]) -> dict[str, int]:
    """Add delay until a flight is unstable. Return how much (ms) left all stable, and all calm."""
    margins: dict[str, int] = {}
    undelayed: list[Score] = []
    always_calm = True
    for added in sorted({0, *delays}):
        scores = fly_delayed(case, CONTROLLERS[controller], added, seeds)
        undelayed = undelayed or scores
        stable = [
            now
            for now, before in zip(scores, undelayed, strict=True)
            if now.survived and now.activity <= RINGING_ACTIVITY * before.activity
        ]
        calm = sum(each.attitude < _CALM_ERROR for each in stable)
        means = (mean_of(scores, measure) for measure in ("attitude", "activity"))
        peak = max(each.peak_pitch for each in scores)
        print_row(controller, added, f"{len(stable)}/{seeds}", f"{calm}/{seeds}", *means, peak)
        if len(stable) < seeds:
            break
        margins["stable"] = added
        always_calm = always_calm and calm == seeds
        if always_calm:
            margins["calm"] = added
    return margins


def main() -> None:
    """Print the sweep as a Markdown table, then the margins."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case", nargs="?", default="pitch-unstable-16")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--controllers", nargs="+", choices=CONTROLLERS, default=["l1", "no-l1"])
    parser.add_argument("--added", nargs="+", type=int, default=_ADDED, metavar="MS")
    args = parser.parse_args()
    print_header(
        "Controller", "Added (ms)", "Stable", "Calm", "Attitude (deg)", "Activity (deg/s)",
        "Peak pitch error (deg)",
    )  # fmt: skip
    margins = {
        name: measure_margins(args.case, name, args.seeds, args.added) for name in args.controllers
    }
    print()
    for name, found in margins.items():
        limits = ", ".join(f"{state} up to {added} ms" for state, added in found.items())
        print(f"{name}: {limits or 'unstable with no added delay'}")


if __name__ == "__main__":
    main()
