"""How near the handbook's plant is to known aircraft, and whether every layout flies on it.

python -m benchmarks.own_aircraft derivatives
python -m benchmarks.own_aircraft responses AIRCRAFT_FILE LOG...
python -m benchmarks.own_aircraft flights [--seeds N] [--scenario NAME]
"""

from __future__ import annotations

import argparse
import contextlib
import io
import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.stock_models import AIRSPEEDS, FIRST_SEED, Row
from l2f_ros.analysis.identification.document import result_document
from l2f_ros.analysis.identification.identify import identify
from l2f_ros.cli.main import main as l2f
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.airframe_estimates import LAYOUTS
from l2f_ros.core.signals import COEFFICIENTS, SEA_LEVEL_DENSITY
from l2f_ros.core.yaml_files import parse_yaml
from l2f_ros.dynamics.linear_model import RATE_STATES, state_space, transfer
from l2f_ros.dynamics.trim import Trim
from l2f_ros.logs.batch import read_logs
from l2f_ros.modeling.settings import ModelingSettings
from l2f_ros.scenario import Scenario, load_scenario
from l2f_ros.simulator.jsbsim.airframes import open_airframe
from l2f_ros.simulator.jsbsim.stock import stock_values
from l2f_ros.simulator.runner import fly

PUBLISHED = ("ultrastick", "x8", "aerosonde")
STOCK = ("c172p", "J3Cub", "DHC6", "T37", "t6texan2", "sgs233")
MOTION = (
    ("CZ", "alpha"),
    ("Cm", "alpha"),
    ("Cm", "q"),
    ("Cl", "beta"),
    ("Cl", "p"),
    ("Cn", "beta"),
    ("Cn", "r"),
)
SIZES = {  # mass, span and chord
    "200 g": (0.2, 0.7, 0.14),
    "2 kg": (2.0, 1.4, 0.24),
    "25 kg": (25.0, 3.6, 0.4),
    "1.5 kg glider": (1.5, 2.5, 0.2),
}
_FREQUENCY = 1.0  # Hz
_HEIGHT = 100.0


def _truth(scenario: Scenario) -> dict[str, Any]:
    airframe = open_airframe(scenario)
    airframe.trim(scenario.aircraft.speeds.cruise, _HEIGHT)
    return airframe.linearise()


def _main_derivatives(scenario: Scenario) -> np.ndarray:
    """MOTION, and then each axis's moment for a radian of its stick."""
    table, aircraft = _truth(scenario)["derivatives"], scenario.aircraft
    powers = [
        shares @ [table[moment][name] for name in aircraft.effector_names] or math.nan
        for moment, shares in zip(COEFFICIENTS[3:], aircraft.mixer(), strict=True)
    ]
    return np.array([*(table[row][column] for row, column in MOTION), *powers])


def derivatives(args: argparse.Namespace) -> Iterator[Row]:
    """The estimate over the model's own value."""
    yield "Aircraft", *map("_".join, MOTION), "Roll power", "Pitch power", "Yaw power"
    ratios = []
    for model in (*PUBLISHED, *STOCK):
        known = load_scenario("nominal", stock_values(model, AIRSPEEDS.get(model)))
        own = known.with_values({"plant.model": "own"})
        ratios.append(_main_derivatives(own) / _main_derivatives(known))
        yield model, *("" if math.isnan(ratio) else f"{ratio:.2f}" for ratio in ratios[-1])
    found = np.array(ratios)
    factors = np.where(found < 0, math.inf, np.maximum(found, 1 / found))
    yield "Median factor", *(f"{factor:.2f}" for factor in np.nanmedian(factors, axis=0))
    count = np.count_nonzero(~np.isnan(factors))
    yield (f"Of {count}: {(factors < 1.5).sum()} within 1.5 times, {(factors < 2).sum()} within 2",)


def responses(args: argparse.Namespace) -> Iterator[Row]:
    """A real aircraft's gain from a surface to its body rate, beside the estimate's."""
    yield "Axis", "m/s", "Flown, 1/s", "Estimate", "Estimate over flown"
    aircraft = load_aircraft(args.aircraft)
    for log in args.logs:
        result = identify(
            read_logs([log], aircraft), aircraft, ModelingSettings(detect_changes=False)
        )
        for axis, fitted in result_document(result)["fitted_responses"].items():
            speed, index = fitted["airspeed"], ("roll", "pitch", "yaw").index(axis)
            flown = np.interp(_FREQUENCY, fitted["frequencies"], fitted["gains"])
            speeds = {"min": 0.6 * speed, "cruise": speed, "max": 1.5 * speed}
            surfaces = [e.model_dump() for e in load_aircraft("ultrastick").effectors]
            described = aircraft.model_dump() | {"airspeed": speeds, "effectors": surfaces}
            own = load_scenario("nominal", {"aircraft": described, "plant.model": "own"})
            truth = _truth(own)
            table = np.array([list(row.values()) for row in truth["derivatives"].values()])
            trim = Trim(airspeed=speed, density=SEA_LEVEL_DENSITY, alpha=truth["trim"]["alpha"])
            gains = transfer(
                *state_space(own.aircraft, table, trim), np.array([math.tau * _FREQUENCY * 1j])
            )
            gain = abs(gains[RATE_STATES[index], index, 0])
            yield axis, f"{speed:.0f}", f"{flown:.2f}", f"{gain:.2f}", f"{gain / flown:.2f}"


def _new_aircraft(layout: str, size: str) -> Any:
    mass, span, chord = SIZES[size]
    flags = f"--layout {layout} --mass {mass} --span {span} --chord {chord} --out -".split()
    with (
        contextlib.redirect_stdout(io.StringIO()) as text,
        contextlib.redirect_stderr(io.StringIO()),
    ):
        l2f(["new-aircraft", layout, *flags, *["--glider"] * ("glider" in size)])
    return parse_yaml(text.getvalue(), layout)


def flights(args: argparse.Namespace) -> Iterator[Row]:
    """By default: Observe, Excite, and two laps of Control."""
    yield "Layout", "Size", "Outcome", "Reason"
    for size, layout in itertools.product(SIZES, LAYOUTS):
        values = {"aircraft": _new_aircraft(layout, size), "plant.model": "own"}
        for seed in range(FIRST_SEED, FIRST_SEED + args.seeds):
            outcome = fly(load_scenario(args.scenario, values | {"seed": seed})).outcome
            assert outcome is not None
            yield layout, size, outcome.result, outcome.reason


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    tables = parser.add_subparsers(required=True)
    own = {table: tables.add_parser(table.__name__) for table in (derivatives, responses, flights)}
    for table, subparser in own.items():
        subparser.set_defaults(table=table)
    own[responses].add_argument("aircraft")
    own[responses].add_argument("logs", type=Path, nargs="+")
    own[flights].add_argument("--seeds", type=int, default=1)
    own[flights].add_argument("--scenario", default="three-steps")
    args = parser.parse_args()
    for row in args.table(args):
        print("|", " | ".join(map(str, row)), "|", flush=True)


if __name__ == "__main__":
    main()
