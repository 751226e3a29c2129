"""Flights with no pitot, in a wind of 0.4 times the cruise speed, on airframes nobody tuned to.

python -m benchmarks.fleet.no_pitot PLANT [--first SEED] [--seeds N] [--jobs N] [--start SHARE]

A quarter start straight upwind, a quarter straight downwind, and the rest in their seed's wind.
`--start` is the first airspeed as a share of the way from cruise to the greatest, or if negative to
the least. The direction and that speed are set inside the plant, which must be like the fleet's.
"""

from __future__ import annotations

import argparse
from dataclasses import dataclass
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.fleet.flights import (
    alarms,
    arguments,
    attitude_errors,
    draw_scenario,
    each_seed,
    load_plant,
    print_totals,
)
from l2f_ros import api
from l2f_ros.core.signals import FRAME_TIME, Array

WIND = 0.4
"""Of the cruise speed."""
_SIDES = {0: ("upwind", -1.0), 2: ("downwind", 1.0)}
_MAIN = ((2, 0), (3, 1), (3, 2), (3, 5), (4, 0), (4, 3), (4, 6), (5, 1), (5, 4), (5, 7))


@dataclass(frozen=True)
class Flight:
    """One flight. `errors` and `claims` are the airspeed's, relative, once a second."""

    name: str
    ending: str
    peak: float
    slowest: float  # the true airspeed, over the file's least
    errors: Array
    claims: Array
    misses: Array  # of the main derivatives that are identified, in standard errors
    widths: Array  # their standard errors, relative
    alarms: tuple[str, ...]


def prepare(args: argparse.Namespace, seed: int) -> tuple[Any, Any, str]:
    """The scenario, its plant, and the side that the wind is from."""
    fleet = load_plant(args.plant)
    least, cruise, most = fleet.outside.AIRFRAMES[fleet.draw(seed)]["speeds"]
    start = float(np.interp(args.start, (-1, 0, 1), (least, cruise, most)))
    side, north = _SIDES.get(seed % 4, ("any", 0.0))
    trim = fleet.Body.trim

    class Air(fleet.outside.Air):
        def __init__(self, *values: Any) -> None:
            super().__init__(*values)
            self.wind: Any = (north * WIND * cruise, 0.0) if north else self.wind

    with (
        mock.patch.object(fleet.outside, "Air", Air),
        mock.patch.object(fleet.Body, "trim", lambda body: trim(body, start)),
    ):
        effects = {"pitot": 0.0, "wind": WIND * cruise}
        return *draw_scenario(args, seed, args.seconds, effects), side


def judge(args: argparse.Namespace, seed: int) -> Flight:
    """Fly one seed."""
    scenario, vehicle, side = prepare(args, seed)
    speeds, measure = [], vehicle.measure

    def noting(frame: int) -> Any:
        speeds.append(vehicle.body.felt[1])
        return measure(frame)

    vehicle.measure = noting
    record = api.fly(scenario, vehicle=vehicle)
    model, true = record.model, np.array(record.vehicle["derivatives"])
    known = [at for at in _MAIN if at[1] < len(model.variables) and model.identified[at]]
    seconds = np.s_[1 :: round(1 / FRAME_TIME)]
    return Flight(
        f"{scenario.aircraft.name}, {side}",
        f"{record.outcome.result} {record.outcome.reason}".strip(),
        float(np.abs(attitude_errors(record)).max()),
        min(speeds) / scenario.aircraft.speeds.min,
        (1 - np.divide(speeds, record.column("state", "airspeed")))[seconds],
        record.column("state", "airspeed_error")[seconds],
        np.array([(model.derivatives[at] - true[at]) / model.sigmas[at] for at in known]),
        np.array([model.sigmas[at] / abs(model.derivatives[at]) for at in known]),
        alarms(record),
    )


def totals(flights: list[Flight]) -> list[list[str]]:
    """How often each estimate is within its bounds, and how wide those are."""
    misses = np.concatenate([each.misses for each in flights])
    widths = np.concatenate([each.widths for each in flights])
    estimates = {"Identified main derivatives": (misses * widths, widths)}
    for name, part in (("in the first 15 s", np.s_[:15]), ("after 30 s", np.s_[30:])):
        errors = np.concatenate([each.errors[part] for each in flights])
        claims = np.concatenate([each.claims[part] for each in flights])
        estimates[f"Airspeed {name}"] = errors, claims
    return [
        [
            name,
            f"{np.sqrt(np.mean(errors**2)):.0%}",
            f"{np.mean(np.abs(errors) < 2 * sigmas):.0%}",
            f"±{2 * np.median(sigmas):.0%}",
        ]
        for name, (errors, sigmas) in estimates.items()
        if len(errors)
    ]


def main() -> None:
    """Print a row for each seed, and the totals."""
    parser = arguments(__doc__, first=10_000, seeds=100)
    parser.add_argument("--seconds", type=float, default=60.0)
    parser.add_argument("--start", type=float, default=0.0)
    flights = []
    print("| Airframe | Ending | Peak error | Slowest | Airspeed error | Worst miss | Alarms |")
    print("|---" * 7 + "|")
    for each in each_seed(judge, parser.parse_args()):
        flights.append(each)
        print(
            f"| {each.name} | {each.ending} | {each.peak:.0f}° | {each.slowest:.2f} | "
            f"{each.errors[0]:+.0%} to {each.errors[-1]:+.0%} | "
            f"{np.abs(each.misses).max(initial=0):.1f} | {'; '.join(each.alarms)} |",
            flush=True,
        )
    print_totals(
        ("Estimate", "RMS error", "Within 2 sigma", "Median 2 sigma bound"), totals(flights)
    )
    print(
        f"\nOf {len(flights)}, {sum(each.ending == 'time limit' for each in flights)} finished and "
        f"{sum(bool(each.alarms) for each in flights)} gave an alarm."
    )


if __name__ == "__main__":
    main()
