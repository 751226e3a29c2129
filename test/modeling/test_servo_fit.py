import numpy as np
import pytest

from l2f_ros.core.signals import FRAME_TIME
from l2f_ros.dynamics.servo import SampledServo
from l2f_ros.modeling.servo_fit import TAPS, first_order, response_slopes, servo_taps

TIMES = FRAME_TIME * np.arange(TAPS)
SERVO = np.array([0.03, 0.06, 0.5, 1.0])


def response(lags, frequencies):
    return np.exp(-1j * np.outer(frequencies, TIMES)) @ servo_taps(*lags)


def test_without_inertia_it_is_the_servo_of_first_order():
    assert servo_taps(0.03, 0.05) == pytest.approx(SampledServo.of_mean_lags(0.03, 0.05).taps(TAPS))


def test_the_published_servo_has_the_same_mean_lag_and_nearly_the_same_response():
    lags, frequencies = first_order(SERVO, np.zeros((4, 4)))[0], np.array([2.0, 5.0, 10.0])
    assert TIMES @ servo_taps(*SERVO[:3]) == pytest.approx(sum(lags), rel=1e-3)
    assert response(lags, frequencies) == pytest.approx(response(SERVO[:3], frequencies), rel=0.1)


@pytest.mark.parametrize("place", [1, 2])
def test_the_slopes_are_those_of_the_response(place):
    nudge, frequencies = 1e-5 * np.eye(3)[place], np.array([2.0, 10.0, 20.0])
    low, high = (response(SERVO[:3] + side * nudge, frequencies) for side in (-1, 1))
    slopes = response_slopes(SERVO, frequencies)[place]
    assert slopes == pytest.approx(np.log(high / low) / 2e-5, abs=0.003, rel=0.01)
