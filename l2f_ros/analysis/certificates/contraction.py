"""A switched quadratic Lyapunov function for a system that switches freely, with no LMI solver.

`transitions[i, j]` carries the state over a period in mode i that follows one in mode j. Each mode
has its own matrix P, as in Daafouz, Riedinger and Iung (2002). One P for all would have to hold for
sequences that cannot happen too, such as the same switch from j to i in every period.
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize

from l2f_ros.core.signals import Array

_ROUNDS = 24
_ENOUGH = 0.98
_ITERATIONS = 15
_HORIZON = 30  # periods
_LARGEST = 1e9
_SHARPNESS = 200.0  # of the smooth maximum of the logarithms


def contraction(transitions: Array, lyapunov: Array) -> float:
    """The least g with |M_ij x|_i <= g |x|_j for every switch, where |x|_i^2 = x' P_i x."""
    scaled = _scaled(transitions, _factors(lyapunov))
    return float(np.linalg.norm(scaled, 2, axis=(2, 3)).max())


def find_lyapunov_matrices(transitions: Array) -> Array:
    """Ps for which `contraction` is small. They are only a proposal: the proof is that function."""
    best = lyapunov = _mean_square_matrices(transitions)
    least = contraction(transitions, best)
    factors = _factors(lyapunov)
    start = np.broadcast_to(np.eye(factors.shape[1]), factors.shape).ravel()
    staying = transitions[np.diag_indices(len(transitions))]
    hopeless = np.abs(np.linalg.eigvals(staying)).max() >= 1
    for _ in range(_ROUNDS):
        if least < _ENOUGH or hopeless:
            break
        scaled, options = _scaled(transitions, factors), {"maxiter": _ITERATIONS}
        found = minimize(_smooth_norm, start, (scaled,), "L-BFGS-B", jac=True, options=options)
        factors = found.x.reshape(factors.shape) @ factors
        lyapunov = factors.swapaxes(1, 2) @ factors
        if (reached := contraction(transitions, lyapunov)) < least:
            best, least = lyapunov, reached
    return best


def _mean_square_matrices(transitions: Array) -> Array:
    """The energy that is yet to come in each mode, if the modes follow at random."""
    unit = np.eye(transitions.shape[-1])
    lyapunov = np.array([unit] * len(transitions))
    for _ in range(_HORIZON):
        ahead = transitions.swapaxes(2, 3) @ lyapunov[:, None] @ transitions
        lyapunov = unit + ahead.mean(axis=0) * min(1.0, _LARGEST / np.abs(ahead).max(initial=1.0))
    return lyapunov


def _factors(lyapunov: Array) -> Array:
    """Each T, for which T' T = P."""
    return np.asarray(np.linalg.cholesky(lyapunov), float).swapaxes(1, 2)


def _scaled(transitions: Array, factors: Array) -> Array:
    """T_i M_ij T_j^-1."""
    return np.asarray(factors[:, None] @ transitions @ np.linalg.inv(factors))


def _smooth_norm(flat: Array, transitions: Array) -> tuple[float, Array]:
    """A smooth maximum of the logarithms of all singular values of `_scaled`, and its gradient."""
    factors = flat.reshape(transitions.shape[1:])
    left, values, right = np.linalg.svd(_scaled(transitions, factors))
    logs = np.log(values + 1e-300)
    weights = np.exp(_SHARPNESS * (logs - logs.max()))
    total = weights.sum()
    weights = weights[:, :, None] / total
    pushes = ((left * weights) @ left.swapaxes(2, 3)).sum(axis=1)
    pushes -= ((right.swapaxes(2, 3) * weights) @ right).sum(axis=0)
    gradient = pushes @ np.linalg.inv(factors).swapaxes(1, 2)
    return logs.max() + np.log(total) / _SHARPNESS, gradient.ravel()
