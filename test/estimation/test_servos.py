import math

import pytest

from l2f_ros.core.aircraft import Effector
from l2f_ros.dynamics.servo import mean_lag
from l2f_ros.estimation.servos import ServoModel


def step_response(rate, size, delay, time_constant):
    servo = ServoModel([Effector(name="elevator", min=-0.4, max=0.4, rate=rate)])
    servo.take((0.0,))
    positions = []
    for _ in range(12):
        servo.take((size,))
        positions += servo.step(delay, mean_lag(time_constant))
    return positions


def test_a_step_is_delayed_and_then_lagged():
    expected = [0.1 * -math.expm1(-max(0.02 * k - 0.04, 0) / 0.05) for k in range(1, 13)]
    assert step_response(100, 0.1, 0.04, 0.05) == pytest.approx(expected)


def test_rate_and_travel_are_limited():
    assert step_response(2, 1.0, 0, 0) == pytest.approx([min(0.04 * k, 0.4) for k in range(1, 13)])
