"""The airspeed of an aircraft with no pitot, whose motion is known in closed form."""

import math

import numpy as np
import pytest

from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, NAN3, Channel, State
from l2f_ros.estimation.estimator import StateEstimator
from l2f_ros.estimation.settings import EstimatorSettings

X8 = load_aircraft("x8")
CRUISE, TURN_RATE = X8.speeds.cruise, 0.3


def readings(seconds, tail_wind, speed=CRUISE, turn_at=math.inf, wobble=0.0):
    """North along the wind, and then in a circle. `wobble` is a sideslip that no force shows."""
    random, yaw = np.random.default_rng(0), 0.0
    for frame in range(round(seconds / FRAME_TIME)):
        time = frame * FRAME_TIME
        rate = TURN_RATE * min(max(time - turn_at, 0), 1)
        yaw, bank = yaw + rate * FRAME_TIME, math.atan(speed * rate / GRAVITY)
        velocity = (speed * math.cos(yaw) + tail_wind, speed * math.sin(yaw), 0)
        rates = np.array((0, math.sin(bank), math.cos(bank))) * rate
        attitude = (bank, 0, yaw + wobble * math.sin(6 * time))
        true = [velocity, attitude, rates, (0, 0, -GRAVITY / math.cos(bank))]
        noise = random.standard_normal((4, 3)) * [[0.05], [0.002], [0.005], [0.1]]
        yield State(frame, (0.0, frame * 0.3, -100.0), *map(tuple, (true + noise).tolist()))


def estimate(raws, **fields):
    estimator, states = StateEstimator(X8, EstimatorSettings()), []
    for raw in raws:
        for name, value in fields.items():
            setattr(raw, name, value(raw.frame * FRAME_TIME))
        states.append(estimator.step(raw, None))
    return states


@pytest.mark.parametrize("wind", [-0.7, -0.4, 0.4])
def test_along_the_wind_it_starts_near_cruise_and_says_how_unsure_that_is(wind):
    for state in estimate(readings(3, wind * CRUISE))[::50]:
        assert abs(state.airspeed - CRUISE) < 0.35 * abs(wind) * CRUISE
        assert abs(1 - CRUISE / state.airspeed) < 1.5 * state.airspeed_error < 0.4
        assert (state.estimated & Channel.AIRSPEED, state.faulty) == (Channel.AIRSPEED, 0)


@pytest.mark.parametrize(("speed", "wind"), [(13.5, 7.0), (24.0, -7.0)])
def test_half_a_turn_corrects_the_airspeed_and_what_was_learned_before_it(speed, wind):
    states = estimate(readings(17, wind, speed, turn_at=5))
    before, after = states[240], states[-1]
    assert abs(before.airspeed / speed - 1) > 0.25
    assert after.airspeed == pytest.approx(speed, rel=0.05)
    assert abs(1 - speed / after.airspeed) < after.airspeed_error < before.airspeed_error / 2
    sampled = before.airspeed * before.airspeed_scale
    assert sampled / after.airspeed_scale == pytest.approx(speed, rel=0.07)


@pytest.mark.parametrize(("turn_at", "wobble"), [(2, 0.05), (math.inf, 0.25)])
def test_an_error_of_the_sideslip_does_not_pull_the_airspeed_down(turn_at, wobble):
    states = estimate(readings(12, 0.0, turn_at=turn_at, wobble=wobble))
    assert max(abs(state.airspeed / CRUISE - 1) for state in states) < 0.1


def test_an_autopilots_wind_gives_a_better_start_and_is_counted_once():
    alone = estimate(readings(1, 7.0, 13.5))[0]
    helped = estimate(readings(4, 7.0, 13.5), wind=lambda _: (7.0, 0.0, 0.0))
    assert abs(helped[0].airspeed - 13.5) < 0.6 * abs(alone.airspeed - 13.5)
    assert 0.7 * helped[0].airspeed_error < helped[-1].airspeed_error < alone.airspeed_error


@pytest.mark.parametrize("wind", [(500.0, 0.0, 0.0), (math.inf, math.nan, 0.0)])
def test_a_wind_that_cannot_be_is_ignored(wind):
    assert estimate(readings(1, 7.0), wind=lambda _: wind) == estimate(readings(1, 7.0))


def test_a_pitot_whose_first_reading_is_late_owes_nothing_to_the_guess():
    state = estimate(readings(2, 7.0, 24.0), airspeed=lambda t: 24 + t / 99 if t else math.nan)[-1]
    assert state.airspeed == pytest.approx(24, abs=0.1)
    assert (state.airspeed_scale, state.airspeed_error) == pytest.approx((1, 0.08), abs=0.005)


def test_the_error_grows_when_a_pitot_fails_and_when_the_ground_velocity_goes_too():
    raws = list(readings(9, 0.0))
    for raw in raws[300:]:
        raw.velocity = NAN3
    states = estimate(raws, airspeed=lambda time: CRUISE + time / 99 if time < 3 else math.nan)
    assert states[140].airspeed_error < states[290].airspeed_error
    assert states[290].airspeed_error + 0.03 < states[-1].airspeed_error


def test_on_the_ground_nothing_is_guessed():
    raws = list(readings(1, 0.0, speed=3.0))
    for raw in raws:
        raw.position = (0.0, raw.position[1], -1.0)
    assert estimate(raws)[-1].airspeed == pytest.approx(3, abs=0.2)


def test_a_wind_that_a_wrong_heading_taught_goes_when_the_heading_is_corrected():
    raws = list(readings(14, 5.0, turn_at=0))
    for raw in raws[:300]:
        raw.attitude = (*raw.attitude[:2], raw.attitude[2] + 0.8)
    states = estimate(raws)
    assert abs(states[295].airspeed / CRUISE - 1) > 0.3
    assert states[-1].airspeed == pytest.approx(CRUISE, rel=0.1)
