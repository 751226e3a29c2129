"""The servos' lag, from the modeling through the supervisor to the bridge and the controller."""

import math

import numpy as np
import pytest

from l2f_ros.control.ndi import DynamicInversion
from l2f_ros.control.settings import NdiSettings
from l2f_ros.core.signals import Actuators
from l2f_ros.estimation.estimator import StateEstimator
from l2f_ros.estimation.settings import EstimatorSettings
from l2f_ros.modeling.learner import Learner
from l2f_ros.modeling.prior import prior_model
from l2f_ros.modeling.settings import ModelingSettings
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator import runner

SERVOS = [(0.02, 0.03), (0.08, 0.03), (0.04, 0.08), (0.0, 0.015)]
BLIND = {"plant.sensors.surfaces": False, "plant.sensors.vanes": False}


@pytest.mark.parametrize(("delay", "lag"), SERVOS)
def test_measured_surfaces_show_the_whole_lag_and_are_then_foretold(fly, delay, lag):
    flight = fly("nominal", {"plant.delay": delay, "plant.servos.lag": lag})
    states = flight.estimate(flight.readings(without=("surfaces",)))
    assert states[-1].servo_lag == pytest.approx(delay + lag, abs=0.012)
    motion = flight.column(flight.states[500:], "surfaces").std()
    assert flight.error(states[500:], "surfaces").std() < 0.2 * motion


@pytest.mark.parametrize(("delay", "lag"), SERVOS)
def test_without_sensors_the_state_has_the_models_lag(delay, lag):
    values = {"plant.delay": delay, "plant.servos.lag": lag, "duration": 23.9} | BLIND
    record = runner.fly(load_scenario("nominal", values))
    found = record.column("state", "servo_lag")[-1]
    assert found == pytest.approx(sum(record.model.servo))
    assert found == pytest.approx(delay + lag, abs=0.02)


def test_sensors_show_a_long_lag_before_the_loop_can_diverge():
    values = {"plant.delay": 0.14, "plant.servos.lag": 0.03, "duration": 12}
    lags = runner.fly(load_scenario("nominal", values)).column("state", "servo_lag")
    assert lags[25] > 0.13
    assert len(lags) > 500
    assert lags[-1] == pytest.approx(0.17, abs=0.02)


def test_a_surface_that_is_half_a_period_late_is_not_taken_for_a_reversed_one():
    values = {"plant.delay": 0.13, "plant.servos.lag": 0.06, "plant.sensors.surfaces": True}
    record = runner.fly(load_scenario("aerosonde", values | {"duration": 5}))
    assert sum(record.model.servo) == pytest.approx(0.2, abs=0.025)


def test_the_first_guess_can_be_kept(flight):
    settings = {"estimate_servos": False, "servo_delay": 0.06, "servo_time_constant": 0.1}
    states = flight.estimate(flight.readings()[:200], **settings)
    assert flight.actuators[198].servo
    assert states[-1].servo_lag == pytest.approx(0.16, abs=0.001)


@pytest.mark.parametrize(("estimate", "expected"), [(True, 0.15), (False, 0.05)])
def test_the_gains_follow_the_model_unless_the_guess_is_kept(flight, estimate, expected):
    model = prior_model(flight.aircraft)
    model.servo = (0.1, 0.05)
    settings = EstimatorSettings(estimate_servos=estimate)
    ndi = DynamicInversion(flight.aircraft, NdiSettings(), estimator=settings)
    ndi.step(flight.states[-1], model=model)
    assert ndi.gain_set.condition.lag == pytest.approx(expected, abs=0.003)


def test_the_modeling_starts_from_the_users_guess(flight):
    learner = Learner(flight.aircraft, ModelingSettings())
    readings = flight.readings()[:11]
    states = flight.estimate(readings, servo_delay=0.1, servo_time_constant=0.1)
    model = [learner.step(state) for state in states][-1]
    assert sum(model.servo) > 0.15


@pytest.mark.parametrize("servo", [(), (0.1,), (math.nan, 0.1), (-0.1, 0.1), (0.1, math.inf)])
def test_an_absurd_servo_leaves_the_last_one(flight, servo):
    estimator = StateEstimator(flight.aircraft, EstimatorSettings())
    for raw, told in zip(flight.states, [(0.06, 0.05), servo], strict=False):
        state = estimator.step(raw, Actuators(surfaces=raw.surfaces, servo=told))
    assert state.servo_lag == pytest.approx(0.11)
    assert np.isfinite(state.surfaces).all()
