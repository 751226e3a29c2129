"""The motor monitor, on flights of a point mass."""

import math
from dataclasses import replace

import pytest
from point_mass import PointMass, averaged, resized

from l2f_ros.core.signals import FRAME_TIME, ZERO3, Channel, State
from l2f_ros.supervision.motor import MotorMonitor

WEAK = 0.17  # the power with which full throttle does not quite hold the height


def alarm(aircraft, states):
    """When the monitor first reports a failure."""
    monitor = MotorMonitor(aircraft)
    return next((s.frame * FRAME_TIME for s in averaged(states) if monitor.step(s)), math.inf)


def aliased(state):
    """At full throttle the motor's tone is a multiple of the frame rate, and looks like drag."""
    ax, ay, az = state.acceleration
    return replace(state, acceleration=(ax - 1.5 * (state.throttle == 1), ay, az))


def guessed(scale):
    """An airspeed with no pitot, and the error in alpha that comes with it."""
    doubt = {"estimated": int(Channel.AIRSPEED), "airspeed_error": 0.4}
    return lambda s: replace(s, airspeed=scale * s.airspeed, alpha=s.alpha / scale**2, **doubt)


@pytest.mark.parametrize(
    ("plant", "options"),
    [
        (PointMass(gusts=1), {}),
        (PointMass(resized(9), glide_ratio=22), {}),
        (PointMass(resized(35), gusts=1), {}),
        (PointMass(power=0.4, gusts=1), {"altitude": 300}),
        (PointMass(gusts=1), {"sense": guessed(1.4)}),
    ],
)
def test_a_stopped_motor_is_noticed_within_six_seconds(plant, options):
    flight = replace(plant, motor_stop=6).fly(12, **options)
    assert 6 < alarm(plant.aircraft, flight.states) < 12


@pytest.mark.parametrize(
    ("plant", "options"),
    [
        (PointMass(power=WEAK, gusts=1), {"sense": aliased}),
        (PointMass(power=WEAK, downdraught=(6, 3.0)), {}),
        (PointMass(power=0.3, gusts=2), {"airspeed": 26}),
        (PointMass(power=0.4), {"sense": guessed(0.6)}),
    ],
)
def test_full_throttle_that_is_not_enough_is_no_failure(plant, options):
    flight = plant.fly(16, **options)
    assert (flight.throttle == 1).mean() > 0.4
    assert alarm(plant.aircraft, flight.states) == math.inf


@pytest.mark.parametrize(
    ("cruise", "beta", "failed"), [(17, 0.0, True), (170, 0.0, False), (17, 0.6, False)]
)
def test_the_drag_of_a_skid_or_of_one_swing_of_a_fast_aircraft_is_no_failure(cruise, beta, failed):
    level = State(0, ZERO3, ZERO3, ZERO3, ZERO3, ZERO3, cruise, 1.2, 0.0, 0.0, throttle=0.75)
    braked = replace(level, attitude=(0.0, -0.25, 0.0), acceleration=(-2.5, 0.0, 0.0), beta=beta)
    states = [replace(braked if 600 < k < 750 else level, frame=k) for k in range(1000)]
    assert (alarm(resized(cruise), states) < math.inf) == failed


def test_a_turbine_has_time_to_spool_up_after_a_glide():
    def card(guidance):
        return replace(guidance, fixed_throttle=True, throttle=float(guidance.frame > 400))

    plant = PointMass(resized(35), motor_lag=2.5)
    assert alarm(plant.aircraft, plant.fly(15, guide=card).states) == math.inf


@pytest.mark.parametrize(("path", "failed"), [(0.03, False), (-0.1, True)])
def test_gliding_at_full_throttle_is_a_failure_though_no_thrust_was_ever_seen(path, failed):
    force, attitude = (9.8 * path, 0.0, -9.8), (0.0, path, 0.0)
    sinking = State(0, ZERO3, (17, 0, 2), attitude, ZERO3, force, 17, 1.2, 0.0, 0.0, throttle=1.0)
    states = [replace(sinking, frame=frame) for frame in range(300)]
    assert (alarm(PointMass().aircraft, states) < 6) == failed


@pytest.mark.parametrize(("estimated", "failed"), [(0, True), (int(Channel.AIRSPEED), False)])
def test_with_no_pitot_more_drag_at_part_throttle_may_be_speed_gained_unseen(estimated, failed):
    aircraft = PointMass().aircraft
    level = State(0, ZERO3, ZERO3, ZERO3, ZERO3, ZERO3, aircraft.speeds.cruise, 1.2, 0.0, 0.0)
    level = replace(level, throttle=0.75, estimated=estimated, airspeed_error=0.12)
    sinking = replace(level, attitude=(0.0, -0.09, 0.0), acceleration=(-0.9, 0.0, 0.0))
    states = [replace(level if k < 400 else sinking, frame=k) for k in range(650)]
    assert (alarm(aircraft, states) < math.inf) == failed
