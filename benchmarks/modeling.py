"""How fast and how well the model is learned, and how fast a long log is identified.

python -m benchmarks.modeling seeds [--scenario NAME] [--seeds N] [--at SECONDS]
python -m benchmarks.modeling log [--minutes N]
"""

from __future__ import annotations

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from l2f_ros.scenario import load_scenario
from l2f_ros.signals import FRAME_TIME
from l2f_ros.sim.convergence import history, main_derivatives
from l2f_ros.sim.runner import fly

_COLUMNS = {
    "attitude": "roll [rad],pitch [rad],yaw [rad]",
    "rates": "p [rad/s],q [rad/s],r [rad/s]",
    "acceleration": "ax [m/s^2],ay [m/s^2],az [m/s^2]",
    "velocity": "v_north [m/s],v_east [m/s],v_down [m/s]",
    "airspeed": "airspeed [m/s]",
    "density": "density [kg/m^3]",
    "alpha": "alpha [rad]",
    "beta": "beta [rad]",
    "surfaces": "aileron [rad],elevator [rad],rudder [rad]",
}


def seeds(name: str, count: int, at: float) -> None:
    """Print the main derivatives' errors at one time, and when Cm_alpha's sign came right."""
    errors, covered, signs = [], [], []
    for seed in range(count):
        record = fly(load_scenario(name, {"seed": seed, "duration": at + 0.1}))
        pairs = main_derivatives(record.scenario.aircraft)
        histories = [history(record, *pair) for pair in pairs]
        errors.append([each.error_at(at) for each in histories])
        covered += [abs(h.value[-1] - h.truth[-1]) < 1.96 * h.sigma[-1] for h in histories]
        pitch = histories[0]
        sign_time = pitch.settling_time(pitch.value * pitch.truth > 0, 0.0)
        signs.append(np.inf if sign_time is None else sign_time)
    for each, error in zip(histories, 100 * np.abs(errors).T, strict=True):
        print(f"{each.name:<14}median {np.median(error):4.1f}%  worst {error.max():4.1f}%")
    print(f"Sign of Cm_alpha: median {np.median(signs):.1f} s, worst {max(signs):.1f} s")
    print(f"Inside the 95% bounds: {sum(covered)} of {len(covered)}")


def long_log(minutes: int) -> None:
    """Time `l2f identify`, report included, on a simulated minute with vanes, repeated."""
    record = fly(load_scenario("nominal", {"duration": 60}))
    minute = np.column_stack([record.column("state", field) for field in _COLUMNS])[:3000]
    rows = np.tile(minute, (minutes, 1))
    rows = np.column_stack([FRAME_TIME * np.arange(len(rows)), rows])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "flight.csv")
        header = ",".join(["time [s]", *_COLUMNS.values()])
        np.savetxt(path, rows, fmt="%.7g", delimiter=",", header=header, comments="")
        command = [sys.executable, "-m", "l2f_ros", "identify", str(path), "--aircraft", "e1"]
        start = time.perf_counter()
        output = subprocess.check_output([*command, "--json", "--out", f"{folder}/out"])
        elapsed = time.perf_counter() - start
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu = usage.ru_utime + usage.ru_stime
    print(
        f"{json.loads(output)['samples']} samples in {elapsed:.1f} s, of which {cpu:.1f} s of CPU: "
        f"{60 * minutes / cpu:.0f} times real time by CPU, in {usage.ru_maxrss / 1024:.0f} MB"
    )


def main() -> None:
    """Run one of the two."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["seeds", "log"])
    parser.add_argument("--scenario", default="pitch-unstable-16")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--at", type=float, default=15.0, metavar="SECONDS")
    parser.add_argument("--minutes", type=int, default=60)
    args = parser.parse_args()
    if args.what == "seeds":
        seeds(args.scenario, args.seeds, args.at)
    else:
        long_log(args.minutes)


if __name__ == "__main__":
    main()
