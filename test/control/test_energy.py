"""Height and speed, flown on a point mass whose thrust and drag the loop is not told."""

from dataclasses import replace

import numpy as np
import pytest
from point_mass import PointMass, resized

from l2f_ros.core.signals import Channel

STICK = PointMass().aircraft  # 12, 17 and 27 m/s
BEST_SPEED = 13.25


@pytest.mark.parametrize(
    ("plant", "share"),
    [
        (PointMass(resized(8), glide_ratio=22), 0.77),
        (PointMass(resized(17), glide_ratio=6), 0.77),
        (PointMass(resized(17), power=4), 1.4),
        (PointMass(resized(90), power=0.4, motor_lag=1.5), 0.8),
    ],
)
def test_height_is_held_in_gusts_near_either_limit_of_speed(plant, share):
    speed = share * plant.aircraft.speeds.cruise
    flight = replace(plant, gusts=1).fly(40, airspeed=speed)
    assert np.abs(flight.height).max() < 5
    assert flight.speed[1000:].mean() == pytest.approx(speed, rel=0.04)


def test_the_throttle_answers_a_loss_of_height_before_any_speed_is_lost():
    flight = PointMass(downdraught=(2, 2.0)).fly(25, airspeed=13)
    assert flight.height.min() > -4
    assert flight.height[-1] == pytest.approx(0, abs=0.7)
    assert flight.speed.min() > 12.3


def test_an_elevator_too_weak_for_the_speed_costs_speed_and_not_height():
    flight = PointMass(most_alpha=0.115).fly(30, airspeed=13, turn_radius=1000)
    assert flight.speed[-1] > 14
    assert flight.height.min() > -5


def test_a_strong_motor_is_learned_and_does_not_surge():
    flight = PointMass(power=10, motor_lag=0.3).fly(20, airspeed=20)
    assert np.ptp(flight.throttle[500:750]) < 0.01


def test_above_cruise_it_speeds_up_gently():
    flight = PointMass(power=2).fly(8, airspeed=26)
    assert 2.5 < flight.speed[-1] - 17 < 0.07 * 9.8 * 8


def test_a_speed_that_cannot_be_reached_costs_no_height():
    flight = PointMass(power=0.25).fly(20, airspeed=25)
    assert flight.throttle[-1] == 1
    assert np.abs(flight.height).max() < 1


def test_after_a_long_time_at_full_throttle_nothing_has_wound_up():
    def slower(guidance):
        return replace(guidance, airspeed=16.0) if guidance.frame > 1000 else guidance

    flight = PointMass(power=0.25).fly(30, guide=slower, airspeed=25)
    assert flight.throttle[1025] < 0.9
    assert flight.speed[1000:].min() > 15.4


def test_with_no_motor_it_spends_its_spare_speed_and_then_glides_at_the_best_speed():
    flight = PointMass(motor_stop=2).fly(14)
    assert flight.height[250] > -1
    assert flight.speed.min() > STICK.speeds.min
    assert flight.speed[-1] == pytest.approx(BEST_SPEED, abs=0.3)


@pytest.mark.parametrize(("throttle", "power"), [(0.0, 0.9), (1.0, 0.5)])
def test_with_a_fixed_throttle_the_flight_path_holds_the_speed(throttle, power):
    plant = PointMass(power=power)
    flight = plant.fly(
        14, guide=lambda g: replace(g, fixed_throttle=True, throttle=throttle), airspeed=15
    )
    assert flight.throttle[-1] == throttle
    assert flight.speed[-1] == pytest.approx(15, abs=0.2)
    climb = 15 * (plant.thrust(15, throttle) - plant.drag(15, 1))
    assert flight.height[-1] - flight.height[-51] == pytest.approx(climb, rel=0.1)


def test_a_fixed_throttle_yields_to_the_greatest_speed():
    full = PointMass(power=3).fly(12, guide=lambda g: replace(g, fixed_throttle=True, throttle=1))
    assert full.speed.max() < STICK.speeds.max


def test_a_closed_throttle_yields_to_the_least_speed_if_no_glide_can_hold_it():
    plant = PointMass(glide_ratio=1.5, power=3)
    idle = plant.fly(14, guide=lambda g: replace(g, fixed_throttle=True, throttle=0))
    assert idle.speed.min() > STICK.speeds.min
    assert idle.throttle[-1] > 0.1


def test_a_glider_holds_its_speed_and_its_lift_coefficient_in_a_turn():
    glider = PointMass(STICK.model_copy(update={"powered": False}), power=0)
    flight = glider.fly(32, waypoints=[[0, 45]], turn_radius=45)
    assert not flight.throttle.any()
    assert flight.roll[-1] > 0.55
    assert flight.speed[-1] == pytest.approx(17 / np.sqrt(np.cos(flight.roll[-1])), abs=0.1)


def test_an_estimated_airspeed_that_is_40_percent_high_does_not_stall_it():
    def estimated(state):
        doubt = {"estimated": int(Channel.AIRSPEED), "airspeed_error": 0.4}
        return replace(state, airspeed=1.4 * state.airspeed, **doubt)

    flight = PointMass().fly(20, sense=estimated, airspeed=13)
    assert flight.speed.min() > 1.1 * STICK.speeds.min
    assert np.abs(flight.height).max() < 3
