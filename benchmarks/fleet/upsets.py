"""Recovery from a stall, a spiral, inverted flight and a drop, with no model.

python -m benchmarks.fleet.upsets PLANT [--first SEED] [--seeds N] [--jobs N] [--kinds KIND ...]

Each flight begins in Control, in an upset drawn from its seed. Every third aircraft has no motor.
"""

from __future__ import annotations

import argparse
import math
import random
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from benchmarks.fleet.flights import arguments, attitude_errors, each_seed, load_plant, print_totals
from l2f_ros import api
from l2f_ros.bags.record import FlightRecord
from l2f_ros.control.recovery import down
from l2f_ros.core.frames import wrap
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, ZERO3, Outcome, Protection, Vector3
from l2f_ros.dynamics.kinematics import advance, air_velocity, rotation, to_body
from l2f_ros.scenario import parse_assignments

KINDS = ("stall", "spiral", "inverted", "drop")
HEADINGS = (
    *("Upset", "Recovered", "Then learned every axis", "Median time", "Median height lost"),
    *("Greatest speed, of `airspeed.max`", "Greatest load", "Greatest height lost"),
)
HEIGHT = 300.0  # m
_SETTLED_FRAMES = 250  # at the end of the flight, with no recovery and near the commands
_SETTLED_ERROR = 35.0  # degrees


@dataclass(frozen=True)
class Upset:
    """A motion through the air."""

    airspeed: float
    alpha: float
    beta: float
    attitude: Vector3
    rates: Vector3 = ZERO3


def draw_upset(kind: str, seed: int, least: float, cruise: float) -> Upset:
    """One upset of a kind, for an aircraft with these airspeeds."""
    rng = random.Random(f"{kind} {seed}")
    side, yaw = rng.choice((-1, 1)), rng.uniform(-math.pi, math.pi)

    def angle(low: float, high: float) -> float:
        return math.radians(rng.uniform(low, high))

    if kind == "stall":
        attitude = side * angle(0, 40), angle(10, 40), yaw
        rates = side * rng.uniform(0, 0.5), 0.0, 0.0
        return Upset(least * rng.uniform(0.55, 0.85), angle(15, 26), angle(-5, 5), attitude, rates)
    if kind == "spiral":
        attitude, speed = (side * angle(60, 85), angle(-50, -20), yaw), rng.uniform(1.1, 1.4)
        turn = advance(ZERO3, down(attitude), side * 2 * GRAVITY / (speed * cruise))
        return Upset(speed * cruise, angle(3, 7), side * angle(0, 5), attitude, turn)
    if kind == "inverted":
        attitude = side * angle(150, 180), angle(-25, 15), yaw
        return Upset(cruise * rng.uniform(0.85, 1.2), angle(-5, 4), angle(-3, 3), attitude)
    attitude = side * angle(0, 180), angle(-89, -75), yaw
    return Upset(cruise * rng.uniform(0.01, 0.3), angle(-10, 10), angle(-5, 5), attitude)


def upset_plant(base: type, upset: Upset) -> type:
    """The plant, started in the upset and no longer ended by its attitude."""

    class Plant(base):  # type: ignore[misc]
        def __init__(self, scenario: Any) -> None:
            super().__init__(scenario)
            if not scenario.aircraft.powered:
                self.motor, self.applied = 0.0, (self.applied[0], 0.0)
            wind = (*self.air.wind, 0.0)
            air = air_velocity(upset.airspeed, upset.alpha, upset.beta)
            velocity = advance(air, to_body(rotation(upset.attitude), wind), 1.0)
            self.x = [0.0, 0.0, -HEIGHT, *velocity, *upset.attitude, *upset.rates]
            self.dx = self.body.slope(self.x, self.surfaces, self.motor, (*wind, *ZERO3))
            self.history.clear()
            self.history.append(self.x[:3] + self.dx[:3] + self.x[6:9])
            self.pitot = self.fx.pitot * upset.airspeed
            self.felt: list[tuple[float, float]] = []

        def read(self, frame: int) -> Any:
            reading = super().read(frame)
            force, airspeed, *_ = self.body.felt
            self.felt.append((airspeed, abs(force[2]) / GRAVITY))
            roll, pitch, yaw = self.x[6:9]
            if math.cos(pitch) < 0:  # its angles run on through the vertical
                roll, pitch, yaw = roll + math.pi, math.pi - pitch, yaw + math.pi
            reading.truth.attitude = wrap(roll), wrap(pitch), wrap(yaw)
            if not (reading.outcome and reading.outcome.reason == "attitude"):
                return reading
            ended = Outcome("time limit") if frame * FRAME_TIME >= self.end else None
            outcome = Outcome("handed back", self.reason) if self.reason else ended
            return replace(reading, outcome=outcome)

    return Plant


@dataclass(frozen=True)
class Recovery:
    """One flight. Its `time`, lost `height`, peak `speed` and peak `load` are of the recovery."""

    name: str
    ending: str
    recovered: bool
    time: float
    height: float
    speed: float  # over the aircraft's greatest
    load: float
    ready: bool
    notices: tuple[str, ...]


def fly(args: argparse.Namespace, seed: int) -> tuple[FlightRecord, Any]:
    """The record of one seed in an upset of `args.kind`, and its plant."""
    plant = load_plant(args.plant)
    settings = {"supervisor.engage_in_upset": True, "aircraft.powered": seed % 3 > 0}
    settings |= parse_assignments(args.set)
    scenario = plant.scenario(plant.draw(seed), None, seed, args.seconds, settings)
    speeds = scenario.aircraft.speeds
    upset = draw_upset(args.kind, seed, speeds.min, speeds.cruise)
    vehicle = upset_plant(plant.Plant, upset)(scenario)
    return api.fly(scenario, vehicle=vehicle), vehicle


def judge(args: argparse.Namespace, seed: int) -> Recovery:
    """Fly one seed."""
    return score(*fly(args, seed))


def score(record: FlightRecord, vehicle: Any) -> Recovery:
    """A recovery lasts until the last frame of any protection that flies the aircraft."""
    aircraft = record.scenario.aircraft
    protected = np.flatnonzero(record.column("status", "protection") >= Protection.RECOVERY)
    frames = 1 + int(protected.max(initial=0))
    errors = np.abs(attitude_errors(record))
    settled = (
        frames < len(errors) - _SETTLED_FRAMES and errors[-_SETTLED_FRAMES:].max() < _SETTLED_ERROR
    )
    speed, load = np.max(vehicle.felt[:frames], axis=0)
    wanted = sum(1 << axis for axis, shares in enumerate(aircraft.mixer()) if shares.any())
    return Recovery(
        aircraft.name + " (no motor)" * (not aircraft.powered),
        f"{record.outcome.result} {record.outcome.reason}".strip(),
        record.outcome.result == "time limit" and bool(settled),
        frames * FRAME_TIME,
        HEIGHT + record.column("truth", "position")[:frames, 2].max(),
        speed / aircraft.speeds.max,
        load,
        bool((record.column("model", "ready").astype(int) & wanted == wanted).any()),
        tuple(text for _, text in record.notices if not text.startswith(("Test", "Control"))),
    )


def totals(kind: str, recovered: list[Recovery], flown: int) -> list[str]:
    """The row of one kind of upset."""
    figures = [(each.time, each.height, each.speed, each.load) for each in recovered]
    time, height, speed, load = np.transpose(figures or [[math.nan] * 4])
    return [
        *(kind, f"{len(recovered)} of {flown}", str(sum(each.ready for each in recovered))),
        *(f"{np.median(time):.1f} s", f"{np.median(height):.0f} m"),
        *(f"{speed.max():.0%}", f"{load.max():.1f} g", f"{height.max():.0f} m"),
    ]


def main() -> None:
    """Print a row for each flight, and then one for each kind of upset."""
    parser = arguments(__doc__, first=10_000, seeds=20)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--seconds", type=float, default=30.0)
    args, rows = parser.parse_args(), []
    for kind in args.kinds:
        args.kind, good = kind, []
        for each in each_seed(judge, args):
            good += [each] * each.recovered
            figures = f"{each.time:.1f} s, {each.height:.0f} m, {each.speed:.0%}, {each.load:.1f} g"
            verdict = "recovered" if each.recovered else f"FAILED ({each.ending})"
            print(kind, each.name, verdict, figures, "; ".join(each.notices), flush=True)
        rows.append(totals(kind, good, args.seeds))
    print_totals(HEADINGS, rows)


if __name__ == "__main__":
    main()
