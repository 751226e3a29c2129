"""Instrumental variables, against the bias that unmeasured rolling gusts cause.

A rolling gust moves p, and through the controller the ailerons, so least squares finds too little
damping and too little control power. Once the gusts are whitened, the regressors of a moment ago
know nothing of the present error, but still foretell the response to the test input.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from l2f_ros.core.signals import Array

_NEAR, _FAR = 2, 3  # lags of the instruments: 10 and 15 frames
_CLEAN_FIT = 0.03  # an unexplained share that is too small to bias least squares
_FIRST_SAMPLES = 30.0


def instrumental_correction(
    lagged: Array,
    residual: Array,
    places: NDArray[np.intp],
    exogenous: NDArray[np.intp],
    core: int,
    ridge: float,
    caution: float,
) -> tuple[Array, Array]:
    """The change to the chosen parameters, and the dispersion (terms, terms) that it adds.

    `lagged` (lags, n + 1, n + 1) holds the sums of w(t) w(t - k)^T, and `residual` is
    [-theta, 1]. The instruments Z are the `exogenous` terms, and the `core` terms at two lags.
    With P the projection on Z and G = X^T X + ridge I, the change is the k-class step
    (X^T P X + caution G)^-1 X^T P e, which is zero where the instruments are weak.
    """
    own, first = len(exogenous), slice(1, core)
    cross = np.concatenate(
        [lagged[0, exogenous], lagged[_NEAR, :, first].T, lagged[_FAR, :, first].T]
    )
    near, far = slice(own, own + core - 1), slice(own + core - 1, None)
    gram = np.empty((len(cross), len(cross)))
    gram[:, :own] = cross[:, exogenous]
    gram[:own, own:] = gram[own:, :own].T
    gram[near, near] = gram[far, far] = lagged[0, first, first]
    gram[near, far] = lagged[_FAR - _NEAR, first, first]
    gram[far, near] = gram[near, far].T
    gram.flat[:: len(gram) + 1] += ridge
    regressors = cross[:, places]
    projected = np.linalg.solve(gram, regressors).T
    plain = lagged[0, places][:, places] + ridge * np.eye(len(places))
    explained = projected @ regressors
    inverse = np.linalg.inv(explained + caution * plain)
    unexplained = explained - explained @ np.linalg.solve(plain, explained)
    return inverse @ (projected @ (cross @ residual)), inverse @ unexplained @ inverse


def caution(r_squared: float, samples: float) -> float:
    """How much least squares counts: much with few data, or with a fit too good to be biased."""
    return 0.02 + _FIRST_SAMPLES / (samples + 1) + (_CLEAN_FIT / max(1 - r_squared, 1e-3)) ** 4
