import numpy as np
import pytest

from l2f_ros.compat.retired.modeling.factor import RecursiveFactor
from l2f_ros.compat.retired.modeling.instruments import caution, instrumental_correction


def test_instruments_remove_the_bias_of_a_disturbance_that_is_fed_back():
    length = 6000
    gust = np.random.default_rng(0).standard_normal(length)
    x = np.sin(0.13 * np.arange(length)) + 0.6 * gust
    rows = np.c_[np.ones(length), x, -2 * x + gust]
    factor = RecursiveFactor(1, 3)
    factor.add(rows[None], np.ones((1, length)))
    plain = np.linalg.lstsq(rows[:, :2], rows[:, 2], rcond=None)[0]
    change, added = instrumental_correction(
        factor.lagged[0],
        np.r_[-plain, 1],
        np.arange(2),
        np.arange(1),
        2,
        1e-9,
        caution(0.6, length),
    )
    assert plain[1] > -1.4
    assert plain[1] + change[1] == pytest.approx(-2, abs=0.15)
    assert added[1, 1] > 0


def test_least_squares_stands_with_few_data_or_a_clean_fit():
    assert caution(0.995, 1000) > 100
    assert caution(0.7, 10) > 2
