"""The track, flown on a point mass."""

import math
from dataclasses import replace

import numpy as np
import pytest
from point_mass import PointMass, resized

from l2f_ros.control.track import TrackLoop, TurnFit
from l2f_ros.core.averaging import SLOW_TIME
from l2f_ros.core.signals import GRAVITY, ZERO3, Guidance, State

SLOW_ROLL = {"frequencies": (1.2, 3.0, 1.0), "lag": 0.3, "max_roll_rate": 0.3}


def line(offset):
    """A straight course that starts `offset` to the right."""
    return {"waypoints": [[0, offset + 2000], [20_000, offset + 2000]], "turn_radius": 2000}


def test_the_bank_is_that_of_the_wanted_turn_over_the_ground():
    state = State(velocity=(20.0, 0.0, 0.0), attitude=ZERO3, beta=0.0)
    bank = TrackLoop(1.0, 18).step(
        state, 27, Guidance(course_rate=0.07, airspeed=27), 0.0, 1.0, 0.6
    )
    assert bank == pytest.approx(math.atan(20 * 0.07 / GRAVITY))


def test_a_strong_headwind_leaves_the_bank_of_half_the_airspeed():
    state = State(velocity=(2.0, 0.0, 0.0), attitude=ZERO3, beta=0.0)
    bank = TrackLoop(1.0, 18).step(
        state, 27, Guidance(course_rate=0.07, airspeed=27), 0.0, 1.0, 0.6
    )
    assert bank == pytest.approx(math.atan(13.5 * 0.07 / GRAVITY))


@pytest.mark.parametrize(("airspeed", "load"), [(17, 1.252), (21, 1.361), (27, 1.414)])
def test_the_bank_is_limited_near_the_least_speed(airspeed, load):
    state, turn = (
        State(velocity=(20.0, 0.0, 0.0), attitude=ZERO3, beta=0.0),
        Guidance(course_rate=2.0),
    )
    bank = TrackLoop(math.pi / 4, 18).step(state, airspeed, turn, 0.0, 1.0, 0.6)
    assert 1 / math.cos(bank) == pytest.approx(load, abs=1e-3)


@pytest.mark.parametrize("cruise", [9, 30])
def test_a_racetrack_is_held_in_wind_with_a_tilted_imu(cruise):
    flight = PointMass(resized(cruise), wind=min(0.4 * cruise, 5), tilt=0.035).fly(45)
    assert np.sqrt(np.mean(flight.cross_track[500:] ** 2)) < 0.3


@pytest.mark.parametrize(
    ("plant", "offset"),
    [
        (PointMass(resized(9), roll_lag=0.5), 10),
        (PointMass(resized(9), roll_lag=0.7, **SLOW_ROLL), 10),
        (PointMass(resized(50), max_roll_rate=0.15), 500),
        (PointMass(resized(90)), 900),
    ],
)
def test_a_slow_roll_or_a_fast_aircraft_joins_a_line_without_weaving(plant, offset):
    flight = plant.fly(45, **line(offset))
    assert flight.cross_track.max() < 0.12 * offset
    assert np.abs(flight.cross_track[-150:]).max() < 0.3


def test_the_gain_falls_while_the_sideslip_swings_but_not_for_a_steady_one():
    def bank(sideslip):
        loop, beside = TrackLoop(1.0, 10), Guidance(course=-0.05, cross_track=5, airspeed=20)
        for frame in range(1000):
            state = State(frame, velocity=(20.0, 0, 0), attitude=ZERO3, beta=sideslip(frame))
            command = loop.step(state, 20, beside, 0.0, 1.0, 0.6)
        return command

    assert bank(lambda frame: 0.2) == bank(lambda frame: 0.0) < 0
    assert 0 < bank(lambda frame: 0.25 * math.sin(frame / 25)) / bank(lambda frame: 0.0) < 0.3


def test_a_jump_of_the_position_is_followed_at_once():
    def jumping(state):
        north, east, down = state.position
        return replace(state, position=(north, east + 30 * (state.frame > 100), down))

    flight = PointMass().fly(20, sense=jumping, **line(0))
    assert flight.cross_track.min() > -1
    assert abs(flight.cross_track[-1]) < 0.3


def test_the_fit_finds_the_bias_and_the_lag_of_the_turn():
    fit, course = TurnFit(), 0.0
    for time in np.arange(0, 30, SLOW_TIME):
        course += (0.4 + 3 * math.sin(0.7 * (time - 0.4))) / 20 * SLOW_TIME
        fit.step(course, 20.0, 3 * math.sin(0.7 * time), 0.3, SLOW_TIME)
    assert (fit.bias, fit.lag) == pytest.approx((0.4, 0.4), abs=0.07)
