"""One quadratic Lyapunov function for many transition matrices, with no LMI solver."""

from __future__ import annotations

import numpy as np
from scipy.linalg import solve_discrete_lyapunov
from scipy.optimize import minimize

from l2f_ros.core.signals import Array

_ROUNDS = 8
_ENOUGH = 0.98
_ADDED = 12  # of the worst matrices, in each round
_ITERATIONS = 60
_SHARPNESS = 200.0  # of the smooth maximum of the logarithms


def contraction(matrices: Array, lyapunov: Array) -> float:
    """The least g with |M x| <= g |x| for every M of the stack, in the norm sqrt(x' P x)."""
    return float(_norms(matrices, np.asarray(np.linalg.cholesky(lyapunov), float).T).max())


def find_lyapunov_matrix(matrices: Array) -> Array:
    """A P for which `contraction` is small. It is only a proposal: the proof is that function."""
    mean = matrices.mean(axis=0)
    radius = max(1.02 * float(np.abs(np.linalg.eigvals(mean)).max()), 0.5)
    spread = ((matrices - mean).transpose(0, 2, 1) @ (matrices - mean)).mean(axis=0)
    spread += 1e-9 * np.trace(spread) * np.eye(len(mean)) + 1e-12 * np.eye(len(mean))
    best = factor = np.linalg.cholesky(solve_discrete_lyapunov(mean.T / radius, spread)).T
    least, active = np.inf, set[int]()
    for _ in range(_ROUNDS):
        norms = _norms(matrices, factor)
        if norms.max() < least:
            best, least = factor, norms.max()
        if least < _ENOUGH:
            break
        active |= set(np.argsort(norms)[-_ADDED:].tolist())
        scaled = factor @ matrices[sorted(active)] @ np.linalg.inv(factor)
        start, options = np.eye(len(mean)).ravel(), {"maxiter": _ITERATIONS}
        found = minimize(_smooth_norm, start, (scaled,), "L-BFGS-B", jac=True, options=options)
        factor = found.x.reshape(mean.shape) @ factor
    product: Array = best.T @ best
    return product


def _norms(matrices: Array, factor: Array) -> Array:
    norms: Array = np.linalg.norm(factor @ matrices @ np.linalg.inv(factor), 2, axis=(1, 2))
    return norms


def _smooth_norm(flat: Array, matrices: Array) -> tuple[float, Array]:
    """A smooth maximum of the logarithms of all singular values of T M T^-1, and its gradient."""
    factor = flat.reshape(matrices.shape[1:])
    inverse = np.linalg.inv(factor)
    left, values, right = np.linalg.svd(factor @ matrices @ inverse)
    logs = np.log(values + 1e-300)
    weights = np.exp(_SHARPNESS * (logs - logs.max()))
    total = weights.sum()
    weights /= total
    pushes = (left * weights[:, None, :]) @ left.transpose(0, 2, 1)
    pushes -= (right.transpose(0, 2, 1) * weights[:, None, :]) @ right
    return logs.max() + np.log(total) / _SHARPNESS, (pushes.sum(axis=0) @ inverse.T).ravel()
