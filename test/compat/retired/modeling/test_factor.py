import numpy as np
import pytest

from l2f_ros.compat.retired.modeling.factor import LAG_STEP, LAGS, RecursiveFactor


def test_the_recursion_equals_the_batch():
    random = np.random.default_rng(0)
    rows, weights = random.standard_normal((2, 700, 5)), random.uniform(0.5, 1, (2, 700))
    weighted = rows * weights[:, :, None]
    factor = RecursiveFactor(2, 5)
    for end in range(7, 701, 7):
        factor.add(rows[:, end - 7 : end], weights[:, end - 7 : end])
        assert factor.gram[1] == pytest.approx(weighted[1, :end].T @ weighted[1, :end])
        assert factor.root.shape[1] < 5 + 50
    factor.fold()
    assert np.abs(factor.root) == pytest.approx(np.abs(np.linalg.qr(weighted, mode="r")))
    for lag in range(1, LAGS):
        shift = lag * LAG_STEP
        assert factor.lagged[0, lag] == pytest.approx(weighted[0, shift:].T @ weighted[0, :-shift])
