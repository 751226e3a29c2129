"""Whether the bounds of the fit after a flight mean what they say.

python -m benchmarks.identification repeats AXIS AIRCRAFT LOG...
    The scatter between repeats of one manoeuvre, each fitted alone, against their stated errors.
python -m benchmarks.identification compare PLANT [--seeds N] [--first SEED]
    How often `l2f compare` sees a change that is not there, and a centre of gravity that has moved.
    PLANT is as for benchmarks.model_coverage.
"""

from __future__ import annotations

import argparse
import itertools
import runpy
from pathlib import Path
from typing import Any

import numpy as np

from l2f_ros.analysis.identification.compare import compare
from l2f_ros.analysis.identification.flights import identify_flight
from l2f_ros.analysis.identification.identify import identify
from l2f_ros.analysis.identification.linear_fit import LinearFit
from l2f_ros.analysis.identification.responses import FREQUENCIES
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.dynamics.axes import AXES
from l2f_ros.logs.batch import read_logs
from l2f_ros.modeling.settings import ModelingSettings
from l2f_ros.simulator.runner import fly

SHIFT = 0.06  # of the chord, aft


def repeats(axis: str, aircraft_file: str, paths: list[Path]) -> None:
    """The gain at 1 Hz, scaled to one airspeed as a rate that a surface holds would be."""
    aircraft, at = load_aircraft(aircraft_file), FREQUENCIES.tolist().index(1.0)
    logs = read_logs(paths, aircraft, warn=print)
    found = [identify([log], aircraft, ModelingSettings()).responses.get(axis) for log in logs]
    rows = [
        (each.gains[at] / each.airspeed, each.gain_sigmas[at] / each.gains[at], each.explained)
        for each in found
        if each
    ]
    gains, sigmas, shares = np.transpose(rows)
    scatter, sigma = np.log(gains).std(ddof=1), np.median(sigmas)
    print(
        f"A response from {len(rows)} of {len(logs)}. Median sigma {sigma:.1%}, greatest "
        f"{sigmas.max():.1%}; scatter {scatter:.1%}, or {scatter / sigma:.2f} sigma; "
        f"the median explains {np.median(shares):.0%}."
    )


def flown(plant: dict[str, Any], name: str, seed: int, shift: float) -> LinearFit:
    """A minute with the hobby effects, and with the centre of gravity `shift` chords aft."""
    data = plant["AIRFRAMES"][name]
    moved = [moment + shift * lift for moment, lift in zip(data["Cm"], data["CL"], strict=True)]
    plant["AIRFRAMES"]["moved"] = data | {"Cm": moved}
    scenario = plant["make_scenario"]("moved", plant["HOBBY"], seed)
    result = identify_flight(fly(scenario, vehicle=plant["OutsidePlant"](scenario)), Path(name))
    if result is None or result.fit is None:
        raise SystemExit(f"{name} did not fly on seed {seed}")
    return result.fit


def changes(path: Path, seeds: range) -> None:
    """Every pair of flights of one aircraft, and each of them against two that were changed."""
    plant = runpy.run_path(str(path))
    print("| Aircraft | Unchanged pairs called the same | Moved pairs seen in pitch |")
    print("|---|---|---|")
    for name in list(plant["AIRFRAMES"]):
        fits = [flown(plant, name, seed, 0.0) for seed in seeds]
        moved = [flown(plant, name, seeds.stop + more, SHIFT) for more in range(2)]
        same = [not compare(*pair).as_dict()["changed"] for pair in itertools.combinations(fits, 2)]
        pairs = itertools.product(fits, moved)
        seen = ["pitch" in compare(*pair).as_dict()["changed"] for pair in pairs]
        print(f"| {name} | {sum(same)} of {len(same)} | {sum(seen)} of {len(seen)} |", flush=True)


def main() -> None:
    """Print one result."""
    parser = argparse.ArgumentParser(description=__doc__)
    tables = parser.add_subparsers(dest="table", required=True)
    own = tables.add_parser("repeats")
    own.add_argument("axis", choices=AXES)
    own.add_argument("aircraft")
    own.add_argument("logs", nargs="+", type=Path)
    own = tables.add_parser("compare")
    own.add_argument("plant", type=Path)
    own.add_argument("--seeds", type=int, default=7)
    own.add_argument("--first", type=int, default=4000)
    args = parser.parse_args()
    if args.table == "repeats":
        repeats(args.axis, args.aircraft, args.logs)
    else:
        changes(args.plant, range(args.first, args.first + args.seeds))


if __name__ == "__main__":
    main()
