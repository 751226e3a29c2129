"""Every form of the servo against python-control, or against the one before it."""

import math

import control
import numpy as np
import pytest

from l2f_ros.dynamics.servo import SampledServo, Servo, mean_lag

FREQUENCIES = np.array([0.5, 3.0, 12.0, 25.0])


def impulse_response(servo, count):
    commands, position, positions = [[0.0]] * servo.memory, [0.0], []
    for frame in range(count):
        commands = [[float(frame == 0)], *commands[:-1]]
        position = servo.step(position, commands)
        positions += position
    return np.array(positions)


def test_the_response_is_that_of_a_delay_and_a_lag():
    reference = control.tf(*control.pade(0.06, 8)) * control.tf(1, [0.04, 1])
    assert Servo.of_lag(0.1).response(1j * FREQUENCIES) == pytest.approx(
        reference(1j * FREQUENCIES)
    )


def test_a_sampled_step_is_the_true_one_at_the_end_of_each_frame():
    expected = [-math.expm1(-max(0.02 * k - 0.04, 0) / 0.05) for k in range(1, 13)]
    assert impulse_response(Servo(0.04, 0.05).sampled(), 12).cumsum() == pytest.approx(expected)


@pytest.mark.parametrize("lags", [(0.0, 0.0), (0.033, 0.0), (0.04, 0.05), (0.071, 0.02)])
def test_steps_taps_and_response_agree_and_have_the_mean_lag(lags):
    servo, times = SampledServo.of_mean_lags(*lags), 0.02 * np.arange(120)
    taps = servo.taps(120)
    assert impulse_response(servo, 120) == pytest.approx(taps)
    assert servo.response(FREQUENCIES) == pytest.approx(
        np.exp(-1j * np.outer(FREQUENCIES, times)) @ taps
    )
    assert times @ taps == pytest.approx(sum(lags))


def test_a_time_constant_and_its_mean_lag_are_one_servo():
    assert SampledServo.of_mean_lags(0.03, mean_lag(0.05)) == pytest.approx(
        Servo(0.03, 0.05).sampled()
    )
    assert Servo.of_lag(0.0).sampled() == (0, 0)
