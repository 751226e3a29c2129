"""The responses fitted from an autopilot's own test inputs, against the plant's true ones.

    python -m benchmarks.logged_inputs [--ignore-signal] DIR...

Each DIR is an `inputs` folder of benchmarks.sitl, with a log and the plant's scenario.json.
The log is read with no aircraft file.
"""

from __future__ import annotations

import argparse
import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from l2f_ros.analysis.identification.identify import identify
from l2f_ros.analysis.identification.linear_fit import LinearFit
from l2f_ros.analysis.identification.responses import CONTROL_BAND, FREQUENCIES
from l2f_ros.analysis.identification.unknowns import TERMS
from l2f_ros.autopilots.firmware import LAW_KINDS
from l2f_ros.autopilots.law import butterworth
from l2f_ros.core.aircraft import Inertia
from l2f_ros.core.signals import Response
from l2f_ros.dynamics.axes import AXES
from l2f_ros.dynamics.trim import Trim
from l2f_ros.logs.channels import VELOCITY
from l2f_ros.logs.flight_log import FlightLog, read_flight_log
from l2f_ros.logs.formats.detect import read_raw_log
from l2f_ros.logs.mapping import Mapping
from l2f_ros.modeling.settings import ModelingSettings
from l2f_ros.scenario import Scenario
from l2f_ros.simulator.installation import Imu
from l2f_ros.simulator.raw_sensors import RawSimulator
from l2f_ros.simulator.timing import STEP

_DAMPING = 0.7  # of the plant's servo


def _delay(scenario: Scenario, log: FlightLog) -> float:
    """With half of the main loop's hold. A command that jitter makes late holds up the next."""
    sent, plant = STEP * np.arange(10_000), scenario.plant
    jitter = plant.jitter * np.random.default_rng(0).uniform(-1, 1, len(sent))
    hold = max(1 / log.initial_parameters.get("SCHED_LOOP_RATE", math.inf), STEP)
    return plant.delay + hold / 2 + float(np.mean(np.maximum.accumulate(sent + jitter) - sent))


def log_in(folder: Path) -> Path:
    """Of either autopilot."""
    return next(path for path in folder.iterdir() if path.suffix in (".BIN", ".ulg"))


def true_airspeed(scenario: Scenario, log: FlightLog, fit: LinearFit) -> float:
    """At the fit's trim. Without a pitot it is from the steady wind, and lacks the gusts."""
    if scenario.plant.sensors.pitot:
        return fit.reading / scenario.plant.sensors.pitot_scale
    channels = read_raw_log(log.path, scenario.aircraft, Mapping(), lambda done: None).channels
    origin = min(series.time[0] for series in channels.values())
    times = origin + np.concatenate([segment.time for segment in log.segments])
    velocity = np.column_stack([channels[name].at(times) for name in VELOCITY])
    wind = [*RawSimulator(scenario).physics.body.wind, 0.0]
    return float(np.median(np.linalg.norm(velocity - wind, axis=1)))


def true_responses(scenario: Scenario, log: FlightLog, airspeed: float) -> Response:
    """From each of the autopilot's outputs to its rate (3, FREQUENCIES), with no backlash."""
    plant = scenario.plant.model_copy(update={"airspeed": airspeed})
    scenario, aircraft = scenario.model_copy(update={"plant": plant}), scenario.aircraft
    physics = RawSimulator(scenario).physics
    truth, density = physics.body.linearise(), physics.motion()[1]
    scales = plant.inertia_scale
    xx, yy, zz = np.diag(aircraft.inertia.matrix()) * scales
    inertia = Inertia(
        xx=xx, yy=yy, zz=zz, xz=aircraft.inertia.xz * math.sqrt(scales[0] * scales[2])
    )
    real = aircraft.model_copy(
        update={"mass": aircraft.mass * plant.mass_scale, "inertia": inertia}
    )
    servos, values = plant.servos, np.zeros(TERMS)
    values[:3], values[6] = (
        (_delay(scenario, log), servos.lag, (servos.order - 1) / 4 / _DAMPING**2),
        1,
    )
    values = np.append(values, [list(row.values()) for row in truth["derivatives"].values()])
    trim = Trim(airspeed, density, truth["trim"]["alpha"])
    fit = LinearFit(real, values, np.zeros(0), trim, airspeed, np.zeros(0), 0.0, ())
    law = LAW_KINDS["px4" if "PX4" in log.kind else "ardupilot"]()
    mixing = law.servo_mixing(aircraft, law.defaults | log.initial_parameters).T * physics.linkages
    paths = fit.airframe(values, airspeed, density, FREQUENCIES) * fit.servo(values, FREQUENCIES, 0)
    imu = Imu(plant.sensors, physics, STEP, np.random.default_rng(0))
    for rates in (felt := np.eye(15)[9:12].tolist()):  # as the tilted gyros feel each rate
        imu.apply(rates, shaken=False)
    paths = np.tensordot(np.array(felt)[:, 9:12].T, paths, 1)
    if cutoff := log.initial_parameters.get("INS_GYRO_FILTER"):  # ArduPlane logs what it filtered
        paths = paths * butterworth(2j * np.pi * FREQUENCIES, cutoff)
    return np.asarray((mixing[:, :, None] * paths).sum(axis=1))


def row(folder: Path, log: FlightLog) -> str:
    """For each axis: the stated error, the true one, and the worst miss in standard errors.

    The responses are compared without backlash, which the truth has at no one amplitude.
    """
    assert log.stand_in is not None
    result = identify([log], log.stand_in, ModelingSettings())
    assert result.fit is not None
    scenario = Scenario.model_validate(json.loads((folder / "scenario.json").read_text()))
    truth, cells = true_responses(scenario, log, true_airspeed(scenario, log, result.fit)), []
    fitted = result.fit.response(FREQUENCIES, result.fit.reading, result.fit.trim.density)[0]
    for axis, linear, true in zip(AXES, fitted, truth, strict=True):
        if (found := result.responses.get(axis)) is None:
            cells.append("none")
            continue
        miss = np.log(linear / true)[CONTROL_BAND]
        sigmas = np.array([found.gain_sigmas / found.gains, found.phase_sigmas])[:, CONTROL_BAND]
        worst = np.abs([miss.real, miss.imag] / sigmas).max()
        cells.append(f"{found.error:.0%}, {np.sqrt(np.mean(np.abs(miss) ** 2)):.0%}, {worst:.1f}")
    return f"| {folder.parent.name} | {' | '.join(cells)} |"


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("folders", nargs="+", type=Path, metavar="DIR")
    parser.add_argument("--ignore-signal", action="store_true", help="as if it was not logged")
    args = parser.parse_args()
    print("| Flight | Roll | Pitch | Yaw |\n|---|---|---|---|")
    for folder in args.folders:
        log = read_flight_log(log_in(folder), None)
        if args.ignore_signal:
            log.segments = [replace(segment, test_inputs=None) for segment in log.segments]
        print(row(folder, log), flush=True)


if __name__ == "__main__":
    main()
