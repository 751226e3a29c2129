"""When a control changes its sign."""

import numpy as np
import pytest

from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.modeling.estimator import Estimator
from l2f_ros.modeling.evidence import Evidence
from l2f_ros.modeling.instrumental import PlaneFit
from l2f_ros.modeling.prior import prior_model
from l2f_ros.modeling.settings import ModelingSettings

E1 = load_aircraft("e1")
LATERAL = Estimator(E1, ModelingSettings(), 100).planes[1]
USED = prior_model(E1).derivatives  # the aileron's and the rudder's are negative
AILERON, RUDDER = 5, 7


def reverses(row, column, value, sigma, yawing=0.0, tested=True):
    found = USED.copy()
    found[5, column], found[row, column] = yawing, value
    variances = np.full(12, 1e-4)
    variances[LATERAL.variables.index(column)] = sigma**2
    covariance = np.array([np.diag(variances)] * 3)
    fit = PlaneFit(None, covariance, covariance, None, None, None)
    evidence = Evidence(LATERAL, fit, tested, found, USED)
    return evidence.proves_reversal(row, evidence.flipped(row, E1.mixer()[row - 3]))


@pytest.mark.parametrize(("row", "column"), [(3, AILERON), (5, RUDDER)])
def test_a_control_far_weaker_than_the_prior_is_not_reversed_by_noise(row, column):
    assert not reverses(row, column, 0.014, 0.162)
    assert not reverses(row, column, 0.014, 0.006)
    assert reverses(row, column, 0.014, 0.004)
    assert not reverses(row, column, 0.1, 0.004, tested=False)


def test_a_rudder_that_was_called_an_aileron_keeps_the_sign_of_its_steady_roll():
    assert reverses(3, AILERON, 0.006, 0.001)
    assert not reverses(3, AILERON, 0.006, 0.001, yawing=-0.05)
