"""Fly JSBSim's stock models with one prior and no settings, and print the tables of the manual.

python -m benchmarks.stock_models named|others|reversed [--seeds N]
"""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from l2f_ros.core.errors import InputError
from l2f_ros.core.resources import shipped
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.jsbsim.stock import stock_values
from l2f_ros.simulator.jsbsim.stock_files import named_models
from l2f_ros.simulator.runner import fly
from l2f_ros.studies.scoring.summary import summarise

AIRSPEEDS = {
    "c172p": 50,
    "J3Cub": 30,
    "DHC6": 60,
    "T37": 90,
    "t6texan2": 85,
    "sgs233": 30,
    "flying-wing": 16,
}
FIRST_SEED = 1000
Row = tuple[object, ...]


def _values(model: str, seed: int) -> dict[str, Any]:
    return stock_values(model, AIRSPEEDS.get(model)) | {"seed": FIRST_SEED + seed}


def _flights(model: str, seeds: int, **values: Any) -> list[dict[str, Any]]:
    scenarios = (load_scenario("nominal", _values(model, seed) | values) for seed in range(seeds))
    return [summarise(fly(scenario)) for scenario in scenarios]


def _worst(summaries: list[dict[str, Any]]) -> Row:
    """The largest altitude error, and the main derivative that ends furthest from the truth."""
    height = max(summary["tracking"]["altitude"]["peak"] for summary in summaries)
    errors = [
        (math.inf if learned["final_error"] is None else abs(learned["final_error"]), name)
        for summary in summaries
        for name, learned in summary["learning"]["main_derivatives"].items()
    ]
    within = sum(error <= 0.15 for error, _ in errors)
    return f"{height:.0f} m", f"{within} of {len(errors)}", "{:.0%} ({})".format(*max(errors))


def named(seeds: int) -> Iterator[Row]:
    """Two laps."""
    yield "Model", "m/s", "Two laps", "Altitude error", "Within 15%", "Worst derivative"
    for model, airspeed in AIRSPEEDS.items():
        summaries = _flights(model, seeds)
        completed = sum(summary["outcome"] == "completed" for summary in summaries)
        yield model, airspeed, f"{completed} of {seeds}", *_worst(summaries)


def others(seeds: int) -> Iterator[Row]:
    """The first minute of every other model, at its default airspeed."""
    yield "Model", "Outcome", "Altitude error", "Within 15%", "Worst derivative"
    for model in sorted(named_models().keys() - {*shipped("aircraft"), *AIRSPEEDS}):
        try:
            summaries = _flights(model, seeds, duration=60)
        except InputError as error:
            yield model, f"refused: {error.cause}"
        else:
            outcomes = {f"{s['outcome']} {s['reason']}".strip() for s in summaries}
            yield model, ", ".join(sorted(outcomes)), *_worst(summaries)


def reversed_surfaces(seeds: int) -> Iterator[Row]:
    """Fifteen seconds with one surface wired backwards."""
    yield (
        "Model",
        "Reversed",
        "Learned the sign",
        "Handed back",
        "Passed a limit",
        "Worst bank, pitch",
    )
    cases = [(m, s) for m in ("e1", "c172p") for s in ("aileron", "elevator", "rudder")]
    for model, surface in [*cases, ("flying-wing", "left_elevon")]:
        learned = handed_back = outside = 0
        worst = np.zeros(2)
        for seed in range(seeds):
            values = _values(model, seed) | {"duration": 15, "plant.servos.reversed": [surface]}
            scenario = load_scenario("nominal", values)
            record, limits = fly(scenario), scenario.aircraft.limits
            summary = summarise(record)
            main = summary["learning"]["main_derivatives"]
            errors = [each["final_error"] for name, each in main.items() if name.endswith(surface)]
            learned += summary["outcome"] == "time limit" and max(map(abs, errors)) < 1
            handed_back += summary["outcome"] == "handed back"
            attitude = np.abs(record.column("truth", "attitude")[:, :2]).max(axis=0)
            alpha = np.abs(record.column("state", "alpha")).max()
            outside += (
                attitude[0] > limits.bank or attitude[1] > limits.pitch or alpha > limits.alpha
            )
            worst = np.maximum(worst, np.degrees(attitude))
        yield model, surface, learned, handed_back, outside, "{:.0f}, {:.0f} deg".format(*worst)


def main() -> None:
    """Print one table as Markdown."""
    tables = {"named": named, "others": others, "reversed": reversed_surfaces}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables)
    parser.add_argument("--seeds", type=int, default=1)
    args = parser.parse_args()
    for index, row in enumerate(tables[args.table](args.seeds)):
        print("|", " | ".join(map(str, row)), "|", flush=True)
        if index == 0:
            print("|---" * len(row) + "|")


if __name__ == "__main__":
    main()
