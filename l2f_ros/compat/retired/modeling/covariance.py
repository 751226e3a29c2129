"""Error bounds for coloured residuals, after Grauer and Morelli (NASA NTRS 20160007740)."""

from __future__ import annotations

import numpy as np

from l2f_ros.compat.retired.modeling.factor import LAG_STEP, LAGS
from l2f_ros.compat.retired.modeling.selection import Selection
from l2f_ros.core.signals import Array

# A triangular window keeps the covariance positive. Lag 0 is halved, since the sum is doubled.
_LAG_WEIGHTS = LAG_STEP * (1 - np.arange(LAGS) / LAGS) * np.where(np.arange(LAGS) == 0, 0.5, 1.0)


def correlated_products(lagged: Array, residual: Array) -> Array:
    """The sum over lags k, of either sign, of rho(k) L(k): shape (6, n + 1, n + 1).

    L(k) is the rows' lagged product, and rho(k) the autocorrelation of the residual, which is
    each row times `residual` = [-theta, 1], shape (6, n + 1, 1).
    """
    count, _, columns, _ = lagged.shape
    flat = lagged.reshape(count, LAGS, columns * columns)
    outer = (residual * residual.transpose(0, 2, 1)).reshape(count, -1, 1)
    products = (flat @ outer)[:, :, 0]
    correlation = np.clip(products / np.maximum(products[:, :1], 1e-300), -1, 1)
    half = ((correlation * _LAG_WEIGHTS)[:, None] @ flat).reshape(count, columns, columns)
    return np.asarray(half + half.transpose(0, 2, 1))


def coloured_covariance(
    products: Array, selection: Selection, variance: Array, ridge: Array
) -> Array:
    """Cov = D (variance * products + ridge^2 I) D for the chosen terms, shape (6, terms, terms).

    D is their dispersion. The ridge's share is what remains of the prior's uncertainty.
    """
    places, dispersion = selection.places, selection.dispersion
    chosen = products[np.arange(len(places))[:, None, None], places[:, :, None], places[:, None, :]]
    middle = variance[:, None, None] * chosen
    np.einsum("cii->ci", middle)[:] += (ridge * ridge)[:, None]
    covariance: Array = dispersion @ middle @ dispersion
    return covariance
