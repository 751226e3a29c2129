"""What the performance card measures, against the plant's own steady flight.

python -m benchmarks.fleet.performance PLANT [--first SEED] [--seeds N] [--jobs N] [--glider]

Every airframe of the plant has the Oswald factor that the fit expects, and its least drag at no
lift. With --other-polars the first is drawn from 0.55 to 1, and the second at a CL of up to 0.1.
"""

from __future__ import annotations

import argparse
import math
import random
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import brentq, fsolve

from benchmarks.fleet.flights import arguments, draw_scenario, each_seed, load_plant, print_totals
from l2f_ros import api
from l2f_ros.analysis.identification.flights import flight_performance
from l2f_ros.analysis.performance.document import KEY, performance_entries
from l2f_ros.core.signals import Array

NAMES = ("best_glide_ratio", "least_sink_rate", "best_climb_rate", "trim_throttle", "stall_speed")
HEADINGS = (
    *("Figure", "Measured", "Within 10% (throttle: 4%)", "RMS error", "Worst error"),
    *("Within 2 sigma", "Median 2 sigma bound"),
)
TARGETS = (0.1, 0.1, 0.1, 0.04, 0.1)


@dataclass(frozen=True)
class Card:
    """One flight. Each of NAMES has the value, its standard error and the truth, or NaN."""

    name: str
    ending: str
    lowest: float
    off_course: float
    figures: Array


def true_figures(body: Any, aircraft: api.Aircraft, stall: float) -> list[float]:
    """NAMES for a plant's rigid body with its wings level, within the allowed airspeeds.

    `stall` is the angle of attack of its greatest lift.
    """
    slowest, fastest = aircraft.speeds.min, aircraft.speeds.max

    def balance(speed: float, throttle: float, alpha: float, path: float, pitch: float) -> Array:
        surfaces = -pitch * aircraft.mixer()[1]
        u, w = speed * math.cos(alpha), speed * math.sin(alpha)
        state = [0, 0, 0, u, 0, w, 0, alpha + path, 0, 0, 0, 0]
        return np.array(body.slope(state, list(surfaces), throttle))[[3, 5, 10]]

    def path(speed: float, throttle: float) -> float:
        return float(fsolve(lambda z: balance(speed, throttle, *z), [0.05, 0.0, 0.0])[1])

    speeds = np.linspace(slowest, fastest, 30)
    down, up = (np.array([path(speed, throttle) for speed in speeds]) for throttle in (0, 1))
    steady = fsolve(lambda z: balance(z[0], 0, stall, z[1], z[2]), [slowest, -0.1, 0.0])
    return [
        float((1 / np.tan(-down)).max()),
        float((speeds * np.sin(-down)).min()),
        float((speeds * np.sin(up)).max()),
        brentq(lambda throttle: path(body.cruise, throttle), 0.3, 1.2),
        steady[0] / math.sqrt(math.cos(steady[1])),
    ]


def fly_card(args: argparse.Namespace, seed: int) -> tuple[api.FlightRecord, list[float]]:
    """The scenario `performance` on a seed's airframe, and the true figures."""
    card = api.load_scenario("performance")
    settings = {"guidance": card.guidance.model_dump(), "aircraft.powered": not args.glider}
    seconds = args.seconds or card.duration or 0.0
    scenario, vehicle = draw_scenario(args, seed, seconds, settings=settings)
    body = vehicle.body
    if args.other_polars:
        draw, (camber, slope, *_) = random.Random(seed).uniform, body.data.CL
        induced = body.data.CD[2] / slope**2
        parasite = body.data.CD[0] - induced * camber**2
        induced, lift = induced * 0.8 / draw(0.55, 1.0), camber - draw(0.0, 0.1)
        body.data.CD = parasite + induced * lift**2, 2 * induced * lift * slope, induced * slope**2
    truth = true_figures(body, scenario.aircraft, load_plant(args.plant).outside.STALL)
    return api.fly(scenario, vehicle=vehicle), truth


def score(record: api.FlightRecord, truth: list[float]) -> Card:
    """As summary.json has it, without the time that the rest of a summary takes."""
    aircraft = record.scenario.aircraft
    fit = flight_performance(record, Path(aircraft.name))
    found = performance_entries(fit, aircraft)[KEY]
    entries = [found.get(name, {"value": math.nan, "sigma": math.nan}) for name in NAMES]
    told = [text for _, text in record.notices if text.startswith("Card")]
    return Card(
        aircraft.name,
        f"{told[-1] if told else 'No card'}; {record.outcome.result} {record.outcome.reason}",
        float(-record.column("truth", "position")[:, 2].max()),
        float(np.abs(record.column("guidance", "cross_track")).max()),
        np.array([[e["value"], e["sigma"], true] for e, true in zip(entries, truth, strict=True)]),
    )


def judge(args: argparse.Namespace, seed: int) -> Card:
    """Fly and score one seed."""
    return score(*fly_card(args, seed))


def row(card: Card) -> str:
    """Of the table: each figure, with the truth in brackets."""
    cells = [f"{v:.3g} ± {s:.2g} ({t:.3g})" if v == v else "" for v, s, t in card.figures]
    place = f"{card.lowest:.0f} m, {card.off_course:.0f} m"
    return f"| {' | '.join([card.name, card.ending.strip(), place, *cells])} |"


def totals(cards: list[Card]) -> list[list[str]]:
    """A row for each figure that was measured. The throttle's errors are of its whole range."""
    rows = []
    for name, target, figures in zip(
        NAMES, TARGETS, np.stack([card.figures for card in cards], axis=-1), strict=True
    ):
        value, sigma, truth = figures[:, np.isfinite(figures[0])]
        if len(value):
            scale = 1 if name == "trim_throttle" else np.abs(truth)
            errors, bounds = np.abs(value - truth) / scale, 2 * sigma / scale
            counts = f"{len(value)} of {len(cards)}", f"{(errors <= target).sum()}"
            sizes = f"{np.sqrt(np.mean(errors**2)):.1%}", f"{errors.max():.1%}"
            coverage = f"{(errors <= bounds).sum()}", f"±{np.median(bounds):.1%}"
            rows.append([f"`{name}`", *counts, *sizes, *coverage])
    return rows


def parser() -> argparse.ArgumentParser:
    """The command line."""
    made = arguments(__doc__, first=10_000, seeds=28)
    made.add_argument("--seconds", type=float, help="by default, those of the scenario")
    made.add_argument("--glider", action="store_true", help="fly without the motor")
    made.add_argument("--other-polars", action="store_true")
    return made


def main() -> None:
    """Print a row for each seed, and the totals."""
    cards = []
    print(f"| Airframe | Ending | Lowest, off course | {' | '.join(NAMES)} |\n{'|---' * 8}|")
    for card in each_seed(judge, parser().parse_args()):
        cards.append(card)
        print(row(card), flush=True)
    print_totals(HEADINGS, totals(cards))


if __name__ == "__main__":
    main()
