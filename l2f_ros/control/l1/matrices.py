"""The linear algebra behind the controller, with short cuts for diagonal matrices.

The flight node switches a diagonal system on the critical path, and loads no scipy.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from l2f_ros.core.errors import InputError

Array = NDArray[np.float64]


def as_matrix(
    owner: str, name: str, value: ArrayLike, shape: tuple[int, int] | None = None
) -> Array:
    """A finite, read-only copy of `value` as a matrix. A number becomes 1 x 1."""
    try:
        matrix = np.array(value, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        raise InputError(
            owner, name, "must be a matrix of numbers with rows of equal length"
        ) from None
    if matrix.ndim != 2 or matrix.shape != (shape or matrix.shape):
        wanted = f"{shape[0]} x {shape[1]}" if shape else "a matrix"
        raise InputError(owner, name, f"must be {wanted}, not {' x '.join(map(str, matrix.shape))}")
    if np.count_nonzero(np.isfinite(matrix)) != matrix.size:
        raise InputError(owner, name, "must be finite")
    matrix.flags.writeable = False
    return matrix


def as_vector(owner: str, name: str, value: ArrayLike, size: int) -> Array:
    """A finite copy of `value` as a vector of `size` numbers."""
    vector = np.array(value, dtype=float, ndmin=1)
    if vector.shape != (size,) or not math.isfinite(sum(vector.tolist())):
        raise InputError(owner, name, f"must be {size} finite numbers, not {vector.tolist()}")
    return vector


def is_diagonal(matrix: Array) -> bool:
    """Whether the matrix is square, with nothing but its non-zero diagonal."""
    rows, columns = matrix.shape
    return bool(rows == columns == np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()))


def is_hurwitz(matrix: Array) -> bool:
    """Whether every eigenvalue has a negative real part."""
    poles = matrix.diagonal() if is_diagonal(matrix) else np.linalg.eigvals(matrix).real
    return bool(max(poles.tolist()) < 0)


def inverse(matrix: Array) -> Array:
    """The inverse of a square matrix."""
    if is_diagonal(matrix):
        return np.diag(1 / matrix.diagonal())
    return np.linalg.inv(matrix).astype(float, copy=False)


def hold_matrices(a: Array, duration: float) -> tuple[Array, Array]:
    """Phi = exp(A T) and Gamma = integral of exp(A t) from 0 to T.

    Under a constant v, x' = A x + v gives x(T) = Phi x(0) + Gamma v.
    """
    if is_diagonal(a):
        poles = a.diagonal()
        return np.diag(np.exp(poles * duration)), np.diag(np.expm1(poles * duration) / poles)
    # Sum the Taylor series over a step short enough for it, then double the step.
    doublings = max(0, math.frexp(float(np.abs(a).sum(axis=1).max()) * duration)[1] + 2)
    step = duration / 2**doublings
    identity = series = np.eye(len(a))
    for order in range(13, 1, -1):
        series = identity + a @ series * (step / order)
    integral = series * step
    transition = identity + a @ integral
    for _ in range(doublings):
        integral = integral + transition @ integral
        transition = transition @ transition
    return transition, integral
