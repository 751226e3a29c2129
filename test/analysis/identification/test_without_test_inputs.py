"""Logs of ordinary flying, in which nothing but the commands moves the aircraft."""

from pathlib import Path

import numpy as np
import pytest

from l2f_ros.analysis.identification.identify import identify
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.signals import COEFFICIENTS, FRAME_TIME, GRAVITY, Channel
from l2f_ros.logs.flight_data import FlightLog, Segment
from l2f_ros.logs.flight_log import read_flight_log
from l2f_ros.modeling.settings import ModelingSettings
from l2f_ros.scenario import load_scenario
from l2f_ros.studies.flight import fly_in_process

STEP, STEPS = 0.002, 10


def estimates(result):
    """The value and the standard error of each derivative that is identified."""
    model = result.model
    return {
        (COEFFICIENTS[row], model.variables[column]): (
            model.derivatives[row, column],
            model.sigmas[row, column],
        )
        for row, column in np.argwhere(model.identified)
    }


def lateral_log(aircraft, speed, derivatives, sticks, noise, seconds, **facts):
    """Linear lateral motion behind ideal servos. `sticks(time, p, bank)` gives aileron and rudder.

    The rows of `derivatives` are CY, Cl and Cn, by beta, p, r, aileron and rudder.
    """
    random, load = np.random.default_rng(0), 0.6 * speed**2 * aircraft.wing_area
    slopes = load * np.multiply(derivatives, [1, *[aircraft.span / (2 * speed)] * 2, 1, 1])
    turning = np.linalg.solve(aircraft.inertia.matrix()[::2, ::2], aircraft.span * slopes[1:])
    side, motion, bank, rows = slopes[0] / aircraft.mass, np.zeros(3), 0.0, []
    for step in range(round(seconds / STEP)):
        gyros = np.array([motion[1], 0.0, motion[2]]) + noise * random.standard_normal(3)
        x = np.array([*motion, *sticks(step * STEP, gyros[0], bank)])
        rows.append([*gyros, side @ x, bank, x[0], x[3], x[4]])
        drift = (side @ x + GRAVITY * np.sin(bank)) / speed - x[2]
        motion, bank = motion + STEP * np.array([drift, *turning @ x]), bank + STEP * x[1]
    rows = np.array(rows)
    rates = rows[STEPS // 2 : -STEPS // 2, :3].reshape(-1, STEPS, 3).mean(axis=1)
    ay, bank, beta, aileron, rudder = rows[STEPS::STEPS, 3:].T
    zero, jitter = 0 * bank, 1e-4 * random.standard_normal(len(bank))
    surfaces = np.column_stack([aileron, zero, rudder])
    segment = Segment(
        time=FRAME_TIME * np.arange(len(bank)),
        attitude=np.column_stack([bank, zero, zero]),
        rates=rates,
        acceleration=np.column_stack([jitter, ay, jitter - GRAVITY]),
        airspeed=speed + zero,
        density=1.2 + zero,
        alpha=zero,
        beta=beta + jitter,
        surfaces=surfaces,
        throttle=None,
        faulty=zero.astype(int),
        commands=surfaces if facts else None,
    )
    names = ("aileron", "elevator", "rudder")
    return FlightLog(Path("log"), "simulated", seconds, names, [segment], **facts)


def test_an_autopilot_that_only_answers_gusts_vouches_for_nothing_wrong(tmp_path):
    main, misses = {("Cl", "aileron"), ("Cl", "p"), ("Cn", "beta"), ("Cn", "r")}, []
    for seed, turbulence in ((13, 0.1), (14, 0.4), (15, 0.1), (16, 0.4)):
        values = {"seed": seed, "duration": 50, "laps": 0, "plant.weather.turbulence": turbulence}
        scenario, bag = (
            load_scenario("nominal", values | {"pti.enabled": False}),
            tmp_path / str(seed),
        )
        record = fly_in_process(scenario, bag, False, lambda *_: None).record
        log = read_flight_log(bag, scenario.aircraft)
        found = estimates(identify([log], scenario.aircraft, ModelingSettings()))
        assert ("Cl", "aileron") in found  # from the turns
        for row, name in found.keys() & main:
            value, sigma = found[row, name]
            truth = record.vehicle["derivatives"][row][name]
            assert value * truth > 0
            misses.append(abs(value - truth) / sigma)
    assert max(misses) < 3.5
    assert sum(miss > 2 for miss in misses) <= 2


def test_a_fast_roll_is_not_explained_by_a_surface_that_moves_before_its_command():
    aircraft = load_aircraft("px4-sih")
    truth = [[-0.5, 0, 0, 0, 0], [0, -0.6, 0, -0.4, 0], [0.1, 0, -0.2, 0, -0.1]]

    def sticks(time, p, bank):
        wanted = 1.5 * np.sign(np.sin(3.9 * time)) * (10 < time < 16) - 2.5 * bank
        return -0.05 * wanted - 0.02 * (wanted - p), 0.0

    log = lateral_log(
        aircraft, 11.0, truth, sticks, 0.2, 30, estimated=Channel.SURFACES, from_autopilot=True
    )
    result = identify([log], aircraft, ModelingSettings())
    value, sigma = (result.withheld | estimates(result))["Cl", "p"]
    assert result.model.servo[0] >= 0
    assert -0.6 - 2 * sigma < value < 0.8 * -0.6


def test_two_manoeuvres_in_smooth_air_get_least_squares_in_spite_of_gyro_noise():
    aircraft = load_aircraft("e1")
    truth = [[-0.5, 0, 0, 0, 0.1], [-0.05, -0.45, 0.1, -0.2, 0], [0.02, -0.03, -0.03, 0, -0.02]]

    def sticks(time, p, bank):
        aileron = np.sign(np.sin(4 * time)) * (3.14 < time < 6.28)
        return 0.03 * aileron, 0.05 * np.sin(np.pi * time) * (16 < time < 18)

    log = lateral_log(aircraft, 27.0, truth, sticks, 0.005, 30)
    value, sigma = estimates(identify([log], aircraft, ModelingSettings()))["Cn", "beta"]
    assert value == pytest.approx(0.02, rel=0.1)
    assert sigma < 0.003
