import numpy as np
import pytest

from l2f_ros.modeling.change_detection import ChangeDetector
from l2f_ros.modeling.estimator import Estimator
from l2f_ros.modeling.settings import ModelingSettings


def test_a_row_with_no_error_leaves_a_variance_that_has_a_root(e1):
    columns = Estimator(e1, ModelingSettings(), 100).columns
    detector, rng = ChangeDetector(columns), np.random.default_rng(0)
    weights, learned = np.zeros((4, columns.coefficients[0])), np.zeros(4, bool)
    with np.errstate(invalid="raise"):
        for size in [1.0, 1.0, 0.0] * 100:
            row = size * rng.normal(size=(1, columns.count))
            assert not detector.changed(weights, learned, row, row)


@pytest.mark.parametrize(("error", "changed"), [(0.04, False), (0.3, True)])
def test_a_manoeuvre_after_quiet_flight_is_a_change_only_beyond_the_models_own_error(
    e1, error, changed
):
    columns = Estimator(e1, ModelingSettings(), 100).columns
    detector, rng = ChangeDetector(columns), np.random.default_rng(0)
    weights, (aileron,) = np.zeros((4, columns.coefficients[0])), columns.of("aileron")
    weights[0, aileron] = -0.2
    rows = 1e-6 * rng.normal(size=(1500, columns.count))
    rows[1250:, aileron] = 0.02 * np.sin(0.1 * np.arange(250))
    rows[:, columns.coefficients[3]] += -0.2 * (1 + error) * rows[:, aileron]
    seen = [detector.changed(weights, np.ones(4, bool), each, each) for each in np.split(rows, 150)]
    assert any(seen) == changed
