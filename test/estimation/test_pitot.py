"""The pitot's test alone, at 10 Hz, on an aircraft that holds its airspeed through the gusts."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter

from l2f_ros.estimation.pitot import PitotTest
from l2f_ros.estimation.wind_filter import SCALE, WindFilter

STEP, SPEED, WIND = 0.1, 17.0, np.array([3.0, -4.0, 0.0])


def flight(seconds, gusts, seed=0, leg=15):
    """Time, airspeed, ground velocity and path on a racetrack, in Dryden's gust of this RMS."""
    random, time = np.random.default_rng(seed), np.arange(0, seconds, STEP)
    kept = math.exp(-SPEED * STEP / 263)
    gust = lfilter([gusts * math.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(len(time)))
    absorbed = lfilter([0, STEP / 2], [1, STEP / 2 - 1], gust)  # by the speed loop, within 2 s
    heading = np.cumsum(time % (leg + 12) > leg) * STEP * math.pi / 12
    path = np.column_stack([np.cos(heading), np.sin(heading), 0 * time])
    velocity = (SPEED + absorbed)[:, None] * path + WIND + random.normal(0, 0.08, path.shape)
    return time, SPEED + absorbed - gust, velocity, path


def verdicts(readings, velocity, path, false_alarms=0.1, wind=None, seed=0):
    test = PitotTest(wind or WindFilter(15.0, 0.08), false_alarms)
    noisy = readings + np.random.default_rng([9, seed]).normal(0, 0.2, len(readings))
    for row in zip(noisy.tolist(), velocity.tolist(), path.tolist(), strict=True):
        test.take(*row, STEP)
        yield test.failed


def first_alarm(*arguments, **keywords):
    return next((k * STEP for k, bad in enumerate(verdicts(*arguments, **keywords)) if bad), None)


def test_false_alarms_come_about_as_often_as_stated():
    """At 60 an hour, so that a few minutes can show it, to within the scatter of a count."""
    alarms = flown = 0
    for seed in range(16):
        _, airspeed, velocity, path = flight(90, (0.5, 1, 2, 3)[seed % 4], seed)
        alarm = first_alarm(1.05 * airspeed, velocity, path, 60.0, seed=seed)
        alarms, flown = alarms + (alarm is not None), flown + (alarm or 90)
    stated = 60 * flown / 3600
    assert abs(alarms - stated) < 2 * math.sqrt(stated)


def test_a_lower_rate_of_false_alarms_waits_for_more_evidence():
    time, airspeed, velocity, path = flight(90, 1)
    drifting = airspeed * (1 + 0.02 * np.maximum(time - 30, 0))
    soon, late = (first_alarm(drifting, velocity, path, rate) for rate in (1.0, 1e-4))
    assert 30 < soon < late - 2


def test_a_long_leg_in_still_air_teaches_no_scale_from_the_noise_of_the_velocity():
    _, airspeed, velocity, path = flight(330, 0, leg=300)
    assert first_alarm(1.1 * airspeed, velocity, path) is None


@pytest.mark.parametrize("size", [4, -4])
def test_the_sharp_edge_of_a_thermal_is_no_fault(size):
    time, airspeed, velocity, path = flight(50, 1)
    edge = np.interp(time, (35, 35.5, 41, 44), (0, size, size, 0))
    assert first_alarm(airspeed + edge, velocity, path) is None


@pytest.mark.parametrize(
    ("fault", "within"),
    [
        (lambda reading, age: reading * np.exp(-age / 0.3), 0.3),
        (lambda reading, age: reading * np.exp(-age / 3), 1.5),
        (lambda reading, age: reading * (1 + 0.04 * age), 12),
        (lambda reading, age: reading * (1 - 0.01 * age), 55),
        (lambda reading, age: np.where(age > 0, SPEED, reading), 45),
    ],
    ids=["blocked", "leaking", "rising", "falling", "stuck"],
)
def test_a_fault_is_found_and_the_wind_is_handed_on_without_it(fault, within):
    time, airspeed, velocity, path = flight(115, 1)
    wind = WindFilter(15.0, 0.08)
    alarm = first_alarm(fault(airspeed, np.maximum(time - 60, 0)), velocity, path, wind=wind)
    assert 60 < alarm < 60 + within
    assert wind.state[:2] == pytest.approx(WIND[:2], abs=1.2)
    assert wind.state[SCALE] == pytest.approx(1, abs=0.08)


def test_an_error_that_stays_is_not_forgiven():
    time, airspeed, velocity, path = flight(120, 1)
    failed = list(verdicts(airspeed * np.interp(time, (40, 42), (1, 0.6)), velocity, path))
    assert all(failed[425:])


@pytest.mark.parametrize("compass", [0, 0.1])
def test_a_steady_reading_is_not_stuck_when_the_nose_wanders_in_a_crosswind(compass):
    time, airspeed, velocity, path = flight(55, 0, leg=40)
    angle = np.arctan2(path[:, 1], path[:, 0]) + compass + 0.07 * np.sin(0.8 * time)
    shown = np.column_stack([np.cos(angle), np.sin(angle), 0 * time])
    assert first_alarm(airspeed, velocity, shown) is None
