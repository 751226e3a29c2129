"""Small aircraft with the hobby effects: learning, against the frozen prior and PX4's law.

python -m benchmarks.control.hobby [SCENARIO ...] [--seeds N] [--first-seed N] [--workers N]

A flight has 60 s with the test inputs, which may rest sooner, and then 20 s without.
"""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.control.flights import fly_learning, fly_px4, print_header, print_row, scenario_for
from benchmarks.control.px4_law import Px4Gains
from l2f_ros.bags.record import FlightRecord
from l2f_ros.core.signals import FRAME_TIME
from l2f_ros.scenario import Scenario

CASES = ("x8", "aerosonde", "ultrastick", "park-flyer")
TESTING, SETTLED, END = 60.0, 62.0, 80.0  # s

Figures = dict[str, float]


def measure(record: FlightRecord, tilt: float) -> Figures:
    """In degrees, against the truth as an IMU that is off by `tilt` (rad) would read it."""
    attitude = np.degrees(record.column("truth", "attitude")[:, :2])
    error = attitude - np.degrees(record.column("rate_command", "attitude_command")[:, :2] - tilt)
    motion = np.degrees(np.diff(record.column("actuators", "surfaces"), axis=0)) / FRAME_TIME
    testing, quiet = slice(round(TESTING / FRAME_TIME)), slice(round(SETTLED / FRAME_TIME), None)
    finished = record.outcome is not None and not record.outcome.failed
    return {
        "finished": finished,
        "bank": np.abs(attitude[:, 0]).max(),
        "roll": _rms(error[testing, 0]),
        "testing": _rms(np.hypot(*error[testing].T)),
        "quiet": _rms(np.hypot(*error[quiet].T)) if finished else math.inf,
        "motion": _rms(motion[quiet]) if finished else math.inf,
    }


def fly_three(scenario: Scenario, tilt: float) -> list[Figures]:
    """With learning, on the frozen prior, and under PX4's default law."""
    learned = fly_learning(scenario, TESTING)
    frozen = fly_learning(scenario.with_values({"modeling.enabled": False}), TESTING)
    baseline = fly_px4(scenario, Px4Gains(), learned.shaping)
    return [measure(record, tilt) for record in (learned, frozen, baseline)]


def fly_seed(case: str, seed: int) -> list[Figures]:
    """One seed of a shipped scenario."""
    scenario = scenario_for(case, seed, {"duration": END, "laps": 0})
    return fly_three(scenario, scenario.plant.sensors.imu_tilt)


def print_table(
    fly: Callable[[str, int], list[Figures]], cases: Iterable[str], seeds: range, workers: int
) -> None:
    """A row for each case. A pair is the median and the worst of the flights."""
    print_header(
        "Aircraft", "Finish", "Peak bank", "RMS roll error", "Quiet error", "over PX4's",
        "Quiet motion over PX4's", "Error over the prior's, with PTI", "quiet",
    )  # fmt: skip
    with ProcessPoolExecutor(workers) as pool:
        for case in cases:
            flights = list(pool.map(fly, [case] * len(seeds), seeds))
            ours, frozen, px4 = (
                {key: np.array([flight[i][key] for flight in flights]) for key in flights[0][i]}
                for i in range(3)
            )
            harm = [ours[key] / frozen[key] for key in ("testing", "quiet")]
            print_row(
                case,
                f"{ours['finished'].sum()} of {len(seeds)}",
                f"{ours['bank'].max():.0f}°",
                _pair(ours["roll"], "°", 1),
                _pair(ours["quiet"], "°", 1),
                _pair(ours["quiet"] / px4["quiet"]),
                _pair(ours["motion"] / px4["motion"]),
                *(f"{_pair(ratios)}; {(ratios > 1.1).sum()} over 1.1" for ratios in harm),
            )


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt((values**2).mean()))


def _pair(values: np.ndarray, unit: str = "", digits: int = 2) -> str:
    return f"{np.median(values):.{digits}f}{unit}, {values.max():.{digits}f}{unit}"


def main() -> None:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--workers", type=int, default=1)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.seeds)
    print_table(fly_seed, args.cases, seeds, args.workers)


if __name__ == "__main__":
    main()
