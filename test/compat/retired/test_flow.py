import numpy as np
import pytest

from l2f_ros.compat.retired.flow import FlowEstimator
from l2f_ros.compat.retired.force_filter import ForceFilter
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.signals import ZERO3, State
from l2f_ros.dynamics.kinematics import rotation
from l2f_ros.estimation.settings import EstimatorSettings


@pytest.mark.parametrize("slope", [-0.2, -0.9])
def test_the_slope_and_the_gust_are_told_apart(slope):
    random = np.random.default_rng(0)
    force = ForceFilter(-0.4, 0.25, (-3, -0.1), (0.15,))
    gust, errors = 0.0, []
    for time in np.arange(0, 60, 0.02):
        gust += -gust * 0.02 / 8 + 0.003 * random.standard_normal()
        angle, rudder = 0.04 * np.sin(5 * time), 0.1 * np.sin(8 * time)
        coefficient = slope * (angle + gust) + 0.2 * rudder + 5e-4 * random.standard_normal()
        errors.append(force.step(coefficient, angle, (rudder,), 25.0, 0.02) - gust)
    assert force.slope == pytest.approx(slope, rel=0.06)
    assert np.std(errors[1000:]) < 0.004


def test_the_released_flow_estimator_finds_the_motion_through_still_air():
    flow = FlowEstimator(load_aircraft("e1"), EstimatorSettings(), 3)
    state = State(0, ZERO3, (25.0, 0.0, 0.0), (0.0, 0.1, 0.0), ZERO3, (0.98, 0.0, -9.76), 25.0, 1.2)
    flow.move(state, rotation(state.attitude), True, 0.02)
    assert (flow.speed, flow.alpha, flow.beta) == pytest.approx((25, 0.1, 0), abs=1e-3)
