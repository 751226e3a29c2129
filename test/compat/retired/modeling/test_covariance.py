import numpy as np
import pytest
from scipy.signal import butter, lfilter

from l2f_ros.compat.retired.modeling.covariance import coloured_covariance, correlated_products
from l2f_ros.compat.retired.modeling.factor import RecursiveFactor
from l2f_ros.compat.retired.modeling.selection import select_terms


def test_the_bounds_match_the_scatter_where_white_ones_are_far_too_small():
    trials, length = 300, 1000
    white = np.random.default_rng(0).standard_normal((trials, length, 2))
    rows = lfilter(*butter(2, 1.5, fs=50), white, axis=1)
    factor, ridge = RecursiveFactor(trials, 2), np.full(trials, 1e-12)
    factor.add(rows, np.ones((trials, length)))
    selection = select_terms(factor.gram.copy(), ridge, ridge, core=1, most=0)
    residual = np.stack([-selection.parameters, np.ones((trials, 1))], axis=1)
    variance = (rows @ residual).var(axis=(1, 2))
    products = correlated_products(factor.lagged, residual)
    covariance = coloured_covariance(products, selection, variance, ridge)
    scatter = selection.parameters.std()
    assert np.sqrt(covariance.mean()) == pytest.approx(scatter, rel=0.15)
    assert np.sqrt(variance.mean() * selection.dispersion.mean()) < scatter / 3
