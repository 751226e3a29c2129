"""Learn each aircraft for 60 s, export it to JSBSim, and compare the copy with the original.

python -m benchmarks.export [MODEL ...] [--seeds N]
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.stock_models import AIRSPEEDS, FIRST_SEED
from l2f_ros.analysis.export.jsbsim import jsbsim_files
from l2f_ros.analysis.identification.learned import learned_in
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import COEFFICIENTS, MOTION_VARIABLES
from l2f_ros.dynamics.linear_model import state_space
from l2f_ros.dynamics.modes import modes
from l2f_ros.dynamics.trim import Trim
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.jsbsim.stock import stock_values
from l2f_ros.simulator.runner import fly
from l2f_ros.wiring.vehicle import open_vehicle

TOLERANCE = 0.15


def figures(aircraft: Aircraft, truth: dict[str, Any], density: float) -> dict[str, float]:
    """The main derivatives and the three fast modes of a simulated aircraft at its trim."""
    variables = MOTION_VARIABLES + aircraft.effector_names
    table = np.array([[truth["derivatives"][c][v] for v in variables] for c in COEFFICIENTS])
    found = {"Cm_alpha": table[4, 0], "Cl_p": table[3, 2], "Cn_beta": table[5, 1]}
    for axis, shares in enumerate(aircraft.mixer()):
        if shares.any():
            found[f"{COEFFICIENTS[3 + axis]}_control"] = table[3 + axis, 5:] @ shares
    trim = Trim(truth["trim"]["airspeed"], density, truth["trim"]["alpha"])
    each = modes(state_space(aircraft, table, trim)[0])
    for name in ("short period", "roll", "Dutch roll"):
        for key in ("frequency", "damping")[: 1 if name == "roll" else 2]:
            found[f"{name} {key}"] = each.get(name, {}).get(key) or np.nan
    return found


def errors(model: str, seed: int) -> dict[str, float]:
    """Of the copy, relative to the original."""
    values = stock_values(model, AIRSPEEDS.get(model)) | {"seed": seed, "duration": 60}
    record = fly(load_scenario("nominal", values))
    learned, speed = learned_in(record, Path(model)), record.vehicle["trim"]["airspeed"]
    with tempfile.TemporaryDirectory() as folder:
        for name, text in jsbsim_files(learned, "copy").items():
            Path(folder, name).parent.mkdir(exist_ok=True)
            Path(folder, name).write_text(text)
        height = {"plant.altitude": -record.column("truth", "position")[0, 2]}
        copy = load_scenario("nominal", stock_values(folder, speed) | height)
        copied = figures(copy.aircraft, open_vehicle(copy).describe(), learned.flown.density)
    original = figures(learned.aircraft, record.vehicle, learned.flown.density)
    return {name: copied[name] / value - 1 for name, value in original.items()}


def main() -> None:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=list(AIRSPEEDS))
    parser.add_argument("--seeds", type=int, default=1)
    args = parser.parse_args()
    print("| Model | Within 15% | Median error | The others |\n|---|---|---|---|")
    for model in args.models:
        for seed in range(FIRST_SEED, FIRST_SEED + args.seeds):
            found = errors(model, seed)
            others = [f"{k} {e:+.0%}" for k, e in found.items() if not abs(e) <= TOLERANCE]
            within = f"{len(found) - len(others)} of {len(found)}"
            median = np.nanmedian(np.abs(list(found.values())))
            print(f"| {model} | {within} | {median:.0%} | {', '.join(others)} |", flush=True)


if __name__ == "__main__":
    main()
