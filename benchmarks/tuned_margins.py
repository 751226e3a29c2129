"""Whether gains from a log alone keep their margins on aircraft that the tuner has never seen.

python -m benchmarks.tuned_margins PLANT [--seeds N] [--first SEED]

PLANT is an independent plant, as for the table `fleet` of `benchmarks.model_coverage`. Each seed's
airframe flies for 40 s. Its sensors and its commands, by axis, are saved as a
CSV file and tuned with no aircraft file, in turn for PX4 and for ArduPlane. All three loops are
then closed on the plant's own equations, at the three airspeeds of the design. A plane of motion
that was not tuned is held still.
"""

from __future__ import annotations

import argparse
import importlib
import math
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.model_coverage import Rigging
from l2f_ros import api
from l2f_ros.analysis.tuning.plants import CONTOUR, FREQUENCIES, JUDGED
from l2f_ros.autopilots.firmware import find_law
from l2f_ros.autopilots.law import Air
from l2f_ros.autopilots.surfaces import whole_travel
from l2f_ros.core.signals import FRAME_TIME, Array
from l2f_ros.dynamics.axes import AXES
from l2f_ros.dynamics.linear_model import transfer
from l2f_ros.dynamics.margins import is_stable, margins
from l2f_ros.dynamics.trim import jacobian

_SENSORS = {
    "rates": "p [rad/s],q [rad/s],r [rad/s]",
    "acceleration": "ax [m/s^2],ay [m/s^2],az [m/s^2]",
    "attitude": "roll [rad],pitch [rad],yaw [rad]",
    "velocity": "v_north [m/s],v_east [m/s],v_down [m/s]",
    "airspeed": "airspeed [m/s]",
    "density": "density [kg/m^3]",
}
_SURFACES, _TRAVEL = ("aileron", "elevator", "rudder"), 0.4  # rad for a full output
_STATES = [4, 5, 6, 7, 9, 10, 11]  # v, w, roll, pitch and the rates: the throttle holds the speed


def save_log(record: api.FlightRecord, mixing: Array, path: Path) -> None:
    """With the pitot as it read, and an output for each axis that has a surface."""
    axes = np.flatnonzero(mixing.any(axis=0))
    outputs = record.column("actuators", "surfaces") @ np.linalg.pinv(mixing)[axes].T
    sensors = {name: record.column("state", name) for name in _SENSORS}
    sensors["airspeed"] = sensors["airspeed"] * record.column("state", "airspeed_scale")
    columns = [column[: len(outputs)] for column in sensors.values()]
    rows = np.column_stack([FRAME_TIME * np.arange(len(outputs)), *columns, -_TRAVEL * outputs])
    names = ["time [s]", *_SENSORS.values(), *(f"{_SURFACES[axis]} [rad]" for axis in axes)]
    np.savetxt(path, rows, "%.6g", ",", header=",".join(names), comments="")


def true_margins(
    vehicle: Any, mixing: Array, law: Any, values: Any, speed: float, tuned: list[int]
) -> Array:
    """Gain and phase (3 axes, 2) at a true airspeed, each with the others closed."""
    body, fx, s = vehicle.body, vehicle.fx, CONTOUR
    state, surfaces, throttle = body.trim(speed)
    point = np.array([*state, *surfaces])
    slopes = jacobian(
        lambda z: np.array(body.slope(z[:12], z[12:], throttle)), point, 1e-5 + 0 * point
    )[_STATES]
    a, b = slopes[:, _STATES], slopes[:, 12:] @ mixing
    b[:, 0] += values[law.rudder_mix] * b[:, 2]
    for axis, own in ((0, [0, 2, 4, 6]), (1, [1, 3, 5])):
        if axis not in tuned:  # its present gains are no claim of ours
            a[own], b[own] = -np.eye(len(a))[own], 0.0
    servo = Rigging(fx.delay + FRAME_TIME / 2, fx.servo_lag, fx.servo_order, fx.pitot).servo(s)
    x, omega = transfer(a, b, s) * servo, math.tau * fx.bend_hz
    bending = 1 + fx.bend * s**2 / (s**2 + 0.08 * omega * s + omega**2)
    rows = []
    for axis, angle in enumerate((2, 3, 2)):
        paths = law.paths(axis, values, Air.at(speed * fx.pitot, vehicle.read(0).state.density), s)
        rate = x[4 + axis] * (bending if axis < 2 else 1)
        rows.append(paths.feedback * rate + paths.forward * paths.to_rate * x[angle])
    closed = np.eye(3) + np.transpose(rows, (2, 0, 1))
    poles = np.linalg.eigvals(a)[:, None]
    stable = is_stable(((s - poles) / (s + abs(poles) + 1)).prod(axis=0) * np.linalg.det(closed))
    loops = 1 / np.linalg.inv(closed).diagonal(axis1=1, axis2=2).T - 1
    found = margins(loops[:, JUDGED], FREQUENCIES[JUDGED], stable)
    return np.column_stack([found.gain, np.degrees(found.phase)])


def judge(plant: Any, seed: int) -> list[Array]:
    """Print a row, and return the least margins of each axis that was tuned."""
    scenario = plant.scenario(name := plant.draw(seed), seed=seed, seconds=40.0)
    record = api.fly(scenario, vehicle=plant.Plant(scenario))
    if record.outcome.result != "time limit":
        print(f"| {name} | | the flight ended: {record.outcome.result} | | |", flush=True)
        return []
    mixing, autopilot = whole_travel(scenario.aircraft), ("px4", "ardupilot")[seed % 2]
    law, speeds = find_law(autopilot, {}, "", name), scenario.aircraft.speeds
    limits = {law.performance.least_airspeed: speeds.min, law.performance.most_airspeed: speeds.max}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        save_log(record, mixing, log := Path(folder, "flight.csv"))
        gains = api.tune(log, autopilot, parameters=limits, travel=_TRAVEL)
    values, vehicle = law.defaults | limits | gains.parameters, plant.Plant(scenario)
    axes, speeds = gains.document["axes"], gains.document["airspeeds"].values()
    tuned = [index for index, axis in enumerate(AXES) if axes.get(axis, {}).get("tuned")]
    least = np.min([true_margins(vehicle, mixing, law, values, v, tuned) for v in speeds], axis=0)
    cells = [f"{g:.1f} dB, {p:.0f}°" if i in tuned else "-" for i, (g, p) in enumerate(least)]
    print(f"| {name} | {law.name} | {' | '.join(cells)} |", flush=True)
    return list(least[tuned])


def main() -> None:
    """Print the table, and its totals."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plant", type=Path)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first", type=int, default=3000)
    args = parser.parse_args()
    sys.path.append(str(args.plant.parent))
    plant = importlib.import_module(args.plant.stem)
    print("| Airframe | Autopilot | Roll | Pitch | Yaw |\n|---|---|---|---|---|")
    seeds = range(args.first, args.first + args.seeds)
    gain, phase = np.transpose([axis for seed in seeds for axis in judge(plant, seed)])
    print(
        f"\n{len(gain)} axes were tuned, and {np.sum((gain >= 6) & (phase >= 45))} keep 6 dB and "
        f"45°. The least are {gain.min():.1f} dB and {phase.min():.0f}°."
    )


if __name__ == "__main__":
    main()
