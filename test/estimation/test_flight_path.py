"""The filter on an aircraft whose motion is known in closed form, and whose sensors are wrong."""

import math

import numpy as np
import pytest

from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, Channel, State
from l2f_ros.estimation.estimator import StateEstimator
from l2f_ros.estimation.launch import Launch
from l2f_ros.estimation.settings import EstimatorSettings
from l2f_ros.estimation.wind_filter import HEADING
from l2f_ros.estimation.wing_vane import WingVane

SPEED, WIND, TURN_RATE = 18.0, (3.0, -4.0), 0.2


def circle(
    seconds,
    pitot=lambda time: SPEED,
    heading=0.0,
    vibration=0.1,
    bias=0.0,
    seed=0,
    before=(),
    speed=lambda time: SPEED,
):
    """A level, coordinated turn in a steady wind, with no alpha and no sideslip."""
    estimator = StateEstimator(load_aircraft("x8"), EstimatorSettings())
    random, states = np.random.default_rng(seed), [estimator.step(raw, None) for raw in before]
    for frame in range(round(seconds / FRAME_TIME)):
        time = frame * FRAME_TIME
        yaw = TURN_RATE * time
        airspeed, push = speed(time), (speed(time + FRAME_TIME) - speed(time)) / FRAME_TIME
        bank = math.atan(airspeed * TURN_RATE / GRAVITY)
        rates = np.array((0, math.sin(bank), math.cos(bank))) * TURN_RATE
        velocity = (airspeed * math.cos(yaw) + WIND[0], airspeed * math.sin(yaw) + WIND[1], 0)
        shown = yaw + (heading(time) if callable(heading) else heading)
        true = [velocity, (bank, 0, shown), rates, (bias + push, 0, -GRAVITY / math.cos(bank))]
        noise = random.standard_normal((4, 3)) * [[0.05], [0.002], [0.005], [vibration]]
        position = (0.0, frame * 0.3, -100.0)
        raw = State(len(states), position, *map(tuple, (true + noise).tolist()))
        if frame % 5 == 0:
            raw.airspeed = pitot(time) + 0.2 * random.standard_normal()
        states.append(estimator.step(raw, None))
    return estimator.flow, states


def pitot_faults(states):
    return [state.frame * FRAME_TIME for state in states if state.faulty & Channel.AIRSPEED]


@pytest.mark.parametrize("scale", [0.85, 1.15])
def test_a_turn_shows_the_wind_and_the_sensors_errors(scale):
    flow, states = circle(75, lambda time: scale * SPEED, heading=0.1, bias=0.3)
    assert pitot_faults(states) == []
    assert np.mean([state.airspeed for state in states[-250:]]) == pytest.approx(SPEED, rel=0.02)
    assert states[-1].wind[:2] == pytest.approx(WIND, abs=0.3)
    assert flow.wind_filter.state[HEADING] == pytest.approx(0.1, abs=0.025)
    # A heading that is wrong turns some of the centripetal acceleration forward.
    assert flow.accelerometer_bias[0] == pytest.approx(0.3 - 0.1 * SPEED * TURN_RATE, abs=0.05)


def take_off(seconds):
    """A second at rest, then a run to the circle's first velocity, along which the nose points."""
    final, count = np.array([SPEED + WIND[0], WIND[1], 0]), round(seconds / FRAME_TIME)
    track, random = math.atan2(final[1], final[0]), np.random.default_rng(3)
    for frame in range(50 + count):
        share, push = max(frame - 50, 0) / count, (frame >= 50) * math.hypot(*final) / seconds
        true = [share * final, (0, 0, track), (0, 0, 0), (push, 0, -GRAVITY)]
        noise = random.standard_normal((4, 3)) * [[0.05], [0.002], [0.005], [0.1]]
        raw = State(frame, (0.0, frame * 0.1, 0.0), *map(tuple, (true + noise).tolist()))
        raw.airspeed = share * SPEED + abs(0.2 * random.standard_normal())
        yield raw


@pytest.mark.parametrize("seconds", [0.6, 1.5, 7])
def test_a_hand_a_rail_or_a_runway_leaves_the_wind_and_the_pitot_sound(seconds):
    _, states = circle(60, before=take_off(seconds))
    assert pitot_faults(states[-2900:]) == []
    assert states[-1].wind[:2] == pytest.approx(WIND, abs=0.5)
    rolling = states[49 + round(seconds / FRAME_TIME)]
    assert rolling.faulty & Channel.ALPHA
    assert not (states[40].faulty | states[-1].faulty) & Channel.ALPHA


def test_a_launch_ends_ten_metres_up_and_a_hover_in_wind_starts_none():
    launch = Launch()
    launch.step((0.0, 0.0, 0.0), 0.1, fast=True, flying=False)
    for _ in range(9):
        launch.step((15.0, 0.0, -2.0), 0.5, fast=True, flying=False)
    assert launch.under_way
    launch.step((15.0, 0.0, -2.0), 1.0, fast=True, flying=False)
    assert not launch.under_way
    launch.step((0.0, 0.0, 0.0), 0.1, fast=True, flying=True)
    assert not launch.under_way


@pytest.mark.parametrize(("error", "fading"), [(0.4, 0.02), (-0.6, 2.0)])
def test_a_heading_that_the_autopilot_corrects_does_not_discredit_the_pitot(error, fading):
    _, states = circle(50, heading=lambda time: error * math.exp(-max(time - 4, 0) / fading))
    assert max(pitot_faults(states), default=0) < 5  # a second after the correction begins
    assert states[-1].wind[:2] == pytest.approx(WIND, abs=0.5)


def test_without_a_pitot_a_turn_shows_the_airspeed():
    _, states = circle(40, lambda time: math.nan)
    assert states[-1].airspeed == pytest.approx(SPEED, abs=0.7)


@pytest.mark.parametrize("seed", range(5))
def test_sideslip_starts_near_the_truth_under_vibration_and_is_smooth(seed):
    beta = np.degrees([state.beta for state in circle(3, vibration=2.25, seed=seed)[1]])
    assert np.abs(beta).max() < 4  # straight from the side force, it would be 10 degrees RMS
    assert np.diff(beta).std() < 0.3


def test_a_drifting_pitot_is_dropped_and_what_it_taught_is_taken_back():
    _, states = circle(65, lambda time: SPEED * (1 + 0.01 * max(time - 35, 0)))
    assert 35 < pitot_faults(states)[0] < 60
    assert states[-1].airspeed == pytest.approx(SPEED, abs=1)


def wandering(time):
    """Up to 6 m/s faster between 45 and 65 s, and else within 1 m/s of SPEED."""
    return SPEED + math.sin(0.9 * time) + np.interp(time, (45, 50, 60, 65), (0, 6, 6, 0))


def test_a_stuck_pitot_is_not_believed_again_when_it_happens_to_be_right():
    _, states = circle(100, lambda time: wandering(time) if time < 35 else SPEED, speed=wandering)
    faults = pitot_faults(states)
    assert 35 < faults[0] < 52
    assert len(faults) == len(states) - round(faults[0] / FRAME_TIME)


def test_a_pitot_that_comes_back_to_life_is_believed_after_five_seconds():
    _, states = circle(
        45, lambda time: wandering(time) * (0.5 if 30 < time < 34 else 1), speed=wandering
    )
    faults = pitot_faults(states)
    assert 30 < faults[0] < 31
    assert faults[-1] == pytest.approx(34 + 5, abs=1.1)


@pytest.mark.parametrize("slope", [-0.25, -0.9])
def test_feedback_of_the_gust_does_not_bias_the_slope(slope):
    vane, random = WingVane((-0.5, 0.0), (0.25, 0.1), (-3, -0.15)), np.random.default_rng(0)
    angle = 0.0
    for time in np.arange(0, 60, FRAME_TIME):
        test_input = 0.05 * (math.sin(4 * time) + math.sin(9 * time))
        turn = (3 * test_input - 4 * angle) * FRAME_TIME  # the aircraft swings into each gust
        angle += turn + 0.003 * random.standard_normal()
        force = slope * angle + 0.15 * test_input + 0.004 * random.standard_normal()
        vane.step(turn, 0.003**2, force, (test_input,), (test_input,))
    assert vane.slope == pytest.approx(slope, rel=0.1)
    assert vane.angle == pytest.approx(angle, abs=0.03)
