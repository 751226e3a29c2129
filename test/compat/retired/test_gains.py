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
