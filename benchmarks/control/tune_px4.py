"""Optimise PX4's gains offline for each nominal aircraft, and store them in px4_gains.json.

python -m benchmarks.control.tune_px4 [CASE ...] [--trials N] [--resume]
"""

from __future__ import annotations

import argparse
import json
import math
import re
from dataclasses import asdict
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from benchmarks.control.flights import fly_learning, fly_px4, scenario_for, score
from benchmarks.control.px4_law import Px4Gains, Shaping
from l2f_ros.bags.record import FlightRecord
from l2f_ros.core.frames import vector3
from l2f_ros.core.signals import Array
from l2f_ros.scenario import Scenario
from l2f_ros.simulator.referee import expected_duration

GAINS_FILE = Path(__file__).with_name("px4_gains.json")
NOMINAL_CASES = ("nominal", "flying-wing", "c172p", "J3Cub", "DHC6", "T37", "t6texan2")

_TRAINING_SEED = 1000  # the comparison flies seeds from 0 up
_TRAINING_LAPS = 0.6  # a straight, a whole turn and the roll out of it
_SETTLING_TIME = 2.0  # s
_ACTIVITY_WEIGHT = 0.1  # 10% more activity must buy 1% less error, which rules out idle buzzing
_SIDESLIP_WEIGHT = 0.5  # without it the search skids the aircraft round its turns
_LOST = 10.0
_RANGES = [(0.2, 1.0)] * 2 + [(0.005, 10.0)] * 9  # PX4's own, but for the floor of a log scale


def stored_gains(case: str) -> Px4Gains | None:
    """The gains optimised for a nominal case, if it has been tuned."""
    gains = json.loads(GAINS_FILE.read_text())["gains"].get(case)
    return Px4Gains(**{name: tuple(value) for name, value in gains.items()}) if gains else None


def optimise(case: str, trials: int, start: Px4Gains | None = None) -> Px4Gains:
    """Search the two time constants and all nine gains, on a log scale."""
    scenario = scenario_for(case, _TRAINING_SEED)
    duration = _TRAINING_LAPS * expected_duration(scenario) / scenario.laps
    scenario = scenario.with_values({"duration": duration})
    learned = fly_learning(scenario)
    shaping, start = learned.shaping, start or _first_guess(learned)

    first = [*start.time_constants, *start.proportional, *start.integral, *start.feed_forward]
    bounds = np.log(_RANGES)
    options = {"maxfev": trials, "initial_tr_radius": 0.5, "final_tr_radius": 0.02}
    found = minimize(
        _log_cost,
        np.clip(np.log(first), *bounds.T),
        (scenario, shaping),
        method="COBYQA",
        bounds=bounds,
        options=options,
    )
    print(f"{case}: cost {math.exp(found.fun):.3f} after {found.nfev} trials", flush=True)
    return _gains_from(found.x)


def _gains_from(logarithms: Array) -> Px4Gains:
    values = [float(f"{value:.4g}") for value in np.exp(logarithms)]
    proportional, integral, feed_forward = (vector3(values[i : i + 3]) for i in (2, 5, 8))
    return Px4Gains((values[0], values[1]), proportional, integral, feed_forward, (1.0, 1.0, 1.0))


def _first_guess(learned: FlightRecord) -> Px4Gains:
    """Gains that give about half the rate feedback of Learn-to-Fly, and its attitude feedback."""
    travel = [(e.max - e.min) / 2 for e in learned.scenario.aircraft.effectors]
    effectiveness = learned.column("rate_command", "effectiveness")[-1].reshape(3, -1)
    gain = learned.column("rate_command", "rate_gains")[-1] / (np.abs(effectiveness) @ travel)
    half = vector3(np.minimum(gain / 2, 2.0).tolist())
    return Px4Gains((0.25, 0.25), half, half, (2 * half[0], 2 * half[1], 0.1))


def _log_cost(logarithms: Array, scenario: Scenario, shaping: Shaping) -> float:
    record = fly_px4(scenario, _gains_from(logarithms), shaping)
    if record.outcome is None or record.outcome.failed:
        return _LOST
    result = score(record, _SETTLING_TIME)
    error = math.hypot(result.attitude, _SIDESLIP_WEIGHT * result.sideslip)
    return math.log(error) + _ACTIVITY_WEIGHT * math.log(result.activity)


def main() -> None:
    """Tune each case, and store each result as soon as it is known."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", default=NOMINAL_CASES)
    parser.add_argument("--trials", type=int, default=120, help="the most for each search")
    parser.add_argument("--resume", action="store_true", help="start from the stored gains")
    args = parser.parse_args()
    for case in args.cases:
        gains = optimise(case, args.trials, stored_gains(case) if args.resume else None)
        stored = json.loads(GAINS_FILE.read_text())
        stored["gains"][case] = asdict(gains)
        GAINS_FILE.write_text(_compact_json(stored))


def _compact_json(data: object) -> str:
    """Indented, but with each list on one line."""
    text = json.dumps(data, indent=2)
    return re.sub(r"\[[^]]*\]", lambda found: json.dumps(json.loads(found[0])), text) + "\n"


if __name__ == "__main__":
    main()
