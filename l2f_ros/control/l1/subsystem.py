"""One member of the switched family of desired dynamics."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from l2f_ros.control.l1.matrices import Array, as_matrix, is_diagonal, is_hurwitz
from l2f_ros.core.errors import InputError


class Subsystem:
    """The desired dynamics x' = A x + B k r, y = C x, with n states and m <= n inputs.

    Section III.A, equation (2).

    Attributes:
        a: A, n x n and Hurwitz.
        b: B, n x m and of full column rank.
        k: the feedforward gain, m x m. Left out, it is -(C A^-1 B)^-1, which makes y settle at r;
            with no C either, it is the identity.
        c: C, m x n. Left out, it picks the first m states.
        b_perp: n x (n - m), orthonormal columns with B' B_perp = 0.
    """

    def __init__(
        self,
        a: ArrayLike,
        b: ArrayLike,
        k: ArrayLike | None = None,
        c: ArrayLike | None = None,
    ) -> None:
        self.b = as_matrix("Subsystem", "b", b)
        self.states: int = self.b.shape[0]
        self.inputs: int = self.b.shape[1]
        if not 1 <= self.inputs <= self.states:
            raise InputError(
                "Subsystem",
                "b",
                "must have a row for each state and 1 to that many columns, "
                f"not {self.states} x {self.inputs}",
            )
        self.a = as_matrix("Subsystem", "a", a, (self.states, self.states))
        if not is_hurwitz(self.a):
            raise InputError(
                "Subsystem",
                "a",
                "must be stable: every eigenvalue needs a negative real part",
            )
        self.b_perp = _orthogonal_complement(self.b)
        shape = (self.inputs, self.states)
        self.c = np.eye(*shape) if c is None else as_matrix("Subsystem", "c", c, shape)
        if k is None:
            k = np.eye(self.inputs) if c is None else self._unit_gain_feedforward()
        self.k = as_matrix("Subsystem", "k", k, (self.inputs, self.inputs))

    def __repr__(self) -> str:
        return f"Subsystem(a={self.a.tolist()}, b={self.b.tolist()}, k={self.k.tolist()})"

    @property
    def b_full(self) -> Array:
        """[B, B_perp], n x n and invertible."""
        return self.b if self.inputs == self.states else np.hstack([self.b, self.b_perp])

    def _unit_gain_feedforward(self) -> Array:
        steady_gain = -self.c @ np.linalg.solve(self.a, self.b)
        if np.linalg.matrix_rank(steady_gain) < self.inputs:
            raise InputError("Subsystem", "k", "must be given, since C A^-1 B is singular")
        return np.asarray(np.linalg.inv(steady_gain), dtype=float)


def _orthogonal_complement(b: Array) -> Array:
    states, inputs = b.shape
    if is_diagonal(b):
        return np.empty((states, 0))
    basis, strengths, _ = np.linalg.svd(b)
    if strengths[-1] <= 1e-12 * strengths[0]:
        raise InputError("Subsystem", "b", "must have full column rank")
    return np.asarray(basis[:, inputs:], dtype=float)
