import math

import numpy as np
import pytest

from l2f_ros.control import gains
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.signals import State

E1 = load_aircraft("e1")


def test_frequencies_are_the_papers_table():
    derivatives = np.zeros((3, 8))
    derivatives[0, 5], derivatives[1, 0], derivatives[2, 1] = -0.2, 0.7, 0.08
    force = 400 * E1.wing_area
    assert gains.natural_frequencies(E1, derivatives, 400) == pytest.approx(
        (
            math.sqrt(force * E1.span * 0.2 / (2 * E1.inertia.xx)),
            math.sqrt(force * E1.chord * 0.7 / E1.inertia.yy),
            math.sqrt(force * E1.span * 0.08 / E1.inertia.zz),
        )
    )


def test_gains_place_the_poles_at_a_damping_of_0_8():
    k_q, k_theta = gains.rate_gain(4.0), gains.attitude_gain(4.0)
    pole = np.linalg.eigvals([[0, 1], [-k_q * k_theta, -k_q]])[0]
    assert (abs(pole), -pole.real / abs(pole)) == pytest.approx((4.0, 0.8))


def test_the_loops_lag_adds_half_a_frame_to_the_servos():
    lags = [gains.loop_lag(State(servo_lag=lag)) for lag in (0.1, 0.0, math.nan)]
    assert lags == pytest.approx([0.11, 0.04, 0.07])
