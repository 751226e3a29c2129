import math

import numpy as np
import pytest

from l2f_ros.control import gains
from l2f_ros.control.moments import MomentModel, guarded_control_power
from l2f_ros.control.settings import NdiSettings
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.modeling.prior import prior_model

E1 = load_aircraft("e1")


def moments(cm_alpha):
    model = prior_model(E1)
    model.derivatives[4, 0] = cm_alpha
    model.sigmas[:] = 0.0
    return MomentModel(E1, model, prior_model(E1))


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


def test_the_frequency_has_a_floor_and_a_ceiling_and_every_switch_is_certified():
    schedule = gains.GainSchedule(E1, NdiSettings())
    for cm_alpha, lag in [(0.0, 0.06), (-50.0, 0.06), (-50.0, 0.5), (0.0, 0.01)] * 2:
        for _ in range(3):
            schedule.switch(moments(cm_alpha), 1.2, 27.0, lag)
            assert min(schedule.margins) >= 0
            assert 0.5 <= schedule.frequencies[1] < 10
    assert schedule.frequencies[1] > 2


@pytest.mark.parametrize(
    ("value", "sigma", "low", "high"),
    [
        (-0.5, 0.001, -0.501, -0.499),
        (0.0, 0.5, -1.2, -0.5),
        (0.05, 0.3, -1.2, -0.5),
        (-1e-9, 1e-12, -0.05, -0.01),
        (0.5, 0.05, 0.5, 0.52),
    ],
)
def test_a_poorly_known_control_power_is_not_inverted(value, sigma, low, high):
    model = prior_model(E1)
    model.derivatives[4, 6], model.sigmas[4, 6], model.identified[4, 6] = value, sigma, 1
    assert low <= guarded_control_power(model, prior_model(E1))[1, 1] <= high
