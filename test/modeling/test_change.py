import numpy as np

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
