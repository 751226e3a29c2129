"""Height, track and a stopped motor, over the range of speeds of airframes that nobody tuned to.

python -m benchmarks.fleet.energy PLANT [--first SEED] [--seeds N] [--speeds NAME ...] [--shipped]

A flight holds its speed for a minute, and then its motor stops. The seeds take the speeds in turn.
With --shipped, each shipped aircraft flies every speed instead.
"""

from __future__ import annotations

import argparse
import math
from dataclasses import dataclass

import numpy as np

from benchmarks.fleet.flights import arguments, draw_scenario, each_seed, print_totals
from l2f_ros import api
from l2f_ros.bags.record import FlightRecord
from l2f_ros.core.signals import FRAME_TIME
from l2f_ros.scenario import parse_assignments

SPEEDS = {"least": ("min", 1.01), "cruise": ("cruise", 1.0), "greatest": ("max", 0.99)}
SHIPPED = ("nominal", "x8", "aerosonde", "ultrastick", "park-flyer", "flying-wing")
HEADINGS = (
    *("Speed", "Finished", "Height within 10 m", "Peak height error: median, worst"),
    "RMS track error: median, worst",
)
HEALTHY, JOINED, GLIDE = 60.0, 10.0, 10.0  # s


@dataclass(frozen=True)
class Flight:
    """Errors are in m, before the motor stops. `noticed` is how long after that, s.

    `asked` is how much of that time the throttle was over half, since no loss shows at idle.
    """

    name: str
    speed: str
    ending: str
    height: float
    track: float
    whole_track: float
    noticed: float
    asked: float
    slowest: float
    notices: tuple[str, ...]


def measure(name: str, speed: str, record: FlightRecord) -> Flight:
    """The height is the true one, and the track is as measured, like an autopilot's own."""
    healthy, outcome = round(HEALTHY / FRAME_TIME), record.outcome
    height = record.column("truth", "position")[:healthy, 2]
    squares = record.column("guidance", "cross_track")[:healthy] ** 2
    airspeeds = record.column("state", "airspeed")
    after = len(airspeeds) * FRAME_TIME - HEALTHY
    return Flight(
        name,
        speed,
        f"{outcome.result}: {outcome.reason}" if after < 0 else "",
        float(np.abs(height - height[0]).max()),
        math.sqrt(squares[min(round(JOINED / FRAME_TIME), len(squares) - 1) :].mean()),
        math.sqrt(squares.mean()),
        after if after > 0 and "motor" in outcome.reason else math.inf,
        FRAME_TIME * int((record.column("state", "throttle")[healthy:] > 0.5).sum()),
        float(airspeeds[healthy:].min(initial=math.inf)) / record.scenario.aircraft.speeds.min,
        tuple(text for frame, text in record.notices if frame < healthy and "Cannot" in text),
    )


def at_speed(scenario: api.Scenario, speed: str) -> api.Scenario:
    """The scenario, with one of SPEEDS commanded."""
    limit, share = SPEEDS[speed]
    airspeed = share * getattr(scenario.aircraft.speeds, limit)
    return scenario.with_values({"guidance.airspeed": airspeed})


def judge(args: argparse.Namespace, seed: int) -> Flight:
    """Fly one seed."""
    speed = args.speeds[seed % len(args.speeds)]
    scenario, vehicle = draw_scenario(args, seed, HEALTHY + GLIDE, {"motor_fail": HEALTHY})
    record = api.fly(at_speed(scenario, speed), vehicle=vehicle)
    return measure(scenario.aircraft.name, speed, record)


def judge_shipped(args: argparse.Namespace, name: str, speed: str) -> Flight:
    """Fly one shipped scenario."""
    values = {"duration": HEALTHY + GLIDE, "laps": 0, "plant.failures.motor_stop": HEALTHY}
    scenario = api.load_scenario(name, values | {"seed": args.first} | parse_assignments(args.set))
    scenario = scenario.with_values({"plant.airspeed": scenario.aircraft.speeds.cruise})
    return measure(name, speed, api.fly(at_speed(scenario, speed)))


def totals(speed: str, flights: list[Flight]) -> list[str]:
    """The row of one speed. Its errors are of the flights that finished."""
    group = [each for each in flights if each.speed == speed]
    flown = [(each.height, each.track) for each in group if not each.ending]
    heights, tracks = np.transpose(flown or [[math.nan] * 2])
    return [
        speed,
        f"{len(flown)} of {len(group)}",
        str(sum(heights <= 10)),
        *(f"{np.median(errors):.1f} m, {errors.max():.1f} m" for errors in (heights, tracks)),
    ]


def main() -> None:
    """Print a row for each flight, and the totals at each speed."""
    parser = arguments(__doc__, first=10_000, seeds=42)
    parser.add_argument("--speeds", nargs="+", choices=SPEEDS, default=list(SPEEDS))
    parser.add_argument("--shipped", action="store_true")
    args, flights = parser.parse_args(), []
    shipped = (judge_shipped(args, name, speed) for name in SHIPPED for speed in args.speeds)
    print("| Airframe | Speed | Height | Track; whole | Motor; least speed | Notes |")
    print("|---|---|---|---|---|---|")
    for each in shipped if args.shipped else each_seed(judge, args):
        flights.append(each)
        print(
            f"| {each.name} | {each.speed} | {each.height:.1f} m | {each.track:.2f}; "
            f"{each.whole_track:.2f} m | {each.noticed:.1f} s; {each.slowest:.2f} | "
            f"{'; '.join(filter(None, (each.ending, *each.notices)))} |",
            flush=True,
        )
    speeds = [speed for speed in SPEEDS if any(each.speed == speed for each in flights)]
    print_totals(HEADINGS, [totals(speed, flights) for speed in speeds])
    stops = [(each.noticed, each.asked) for each in flights if not each.ending]
    times, asked = np.reshape(stops, (-1, 2)).T
    print(
        f"\nOf {len(times)} stopped motors, {sum(times <= 6)} were noticed within 6 s. In "
        f"{sum((times > 6) & (asked < 6))} of the others, the throttle had been over half for "
        "less than that."
    )


if __name__ == "__main__":
    main()
