import numpy as np
import pytest

from l2f_ros.compat.retired.modeling.selection import select_terms


def problem():
    random = np.random.default_rng(0)
    x = random.standard_normal((400, 12)) + random.standard_normal((400, 1))
    x[:, 0], x[:, 11] = 1.0, x[:, 1]
    outputs = [x[:, 1] + 3 * x[:, 7] - 2 * x[:, 4], 2 + x[:, 1]]
    rows = np.array([np.c_[x, z + 0.1 * random.standard_normal(400)] for z in outputs])
    return rows, rows.transpose(0, 2, 1) @ rows


def test_the_terms_that_matter_are_chosen_in_order_and_fitted_by_least_squares():
    rows, gram = problem()
    selection = select_terms(gram, np.full(2, 1e-9), np.ones(2), core=2, most=5)
    for row, expected in enumerate([[0, 1, 7, 4], [0, 1]]):
        count, x = len(expected), rows[row][:, expected]
        assert selection.places[row, selection.active[row]].tolist() == expected
        batch = np.linalg.lstsq(x, rows[row, :, -1], rcond=None)[0]
        assert selection.parameters[row, :count] == pytest.approx(batch, abs=1e-8)
        assert not selection.parameters[row, count:].any()
        assert selection.dispersion[row, :count, :count] == pytest.approx(np.linalg.inv(x.T @ x))


def test_the_penalty_and_the_limit_cut_the_model():
    ridge = np.full(2, 1e-9)
    assert select_terms(problem()[1], ridge, np.full(2, 1e6), 2, 5).active.sum() == 4
    assert select_terms(problem()[1], ridge, np.ones(2), 2, 1).active.sum(1).tolist() == [3, 2]
