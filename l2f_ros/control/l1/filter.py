"""D0(s), which shapes the low-pass filter of the control law."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from l2f_ros.control.l1.matrices import Array, as_matrix, is_hurwitz
from l2f_ros.core.errors import InputError


class ControlFilter:
    """D0(s) = C (sI - A)^-1 B + D, proper and m x m, in the control law u = -D0(s)/s mu.

    With mu = omega u + v the loop closes to the low-pass filter omega (sI + D0 omega)^-1 D0.
    Its state is (x_f, x_I): the `order` states of D0, then the m of the integrator, with u = -x_I.
    Section III.B, equation (6), and section III.C, equation (9).
    """

    def __init__(self, a: ArrayLike, b: ArrayLike, c: ArrayLike, d: ArrayLike) -> None:
        self.order: int = len(as_matrix("ControlFilter", "a", a))
        self.inputs: int = len(as_matrix("ControlFilter", "d", d))
        self.a = as_matrix("ControlFilter", "a", a, (self.order, self.order))
        self.b = as_matrix("ControlFilter", "b", b, (self.order, self.inputs))
        self.c = as_matrix("ControlFilter", "c", c, (self.inputs, self.order))
        self.d = as_matrix("ControlFilter", "d", d, (self.inputs, self.inputs))
        self.input_matrix: Array = np.concatenate([self.b, self.d])
        if not self.inputs or not is_hurwitz(self.loop_matrix()):
            raise InputError(
                "ControlFilter",
                "",
                "the low-pass filter (sI + D0)^-1 D0 must be stable",
            )

    @classmethod
    def constant(cls, gain: ArrayLike) -> ControlFilter:
        """D0(s) = gain, m x m. A diagonal gain holds each channel's bandwidth in rad/s."""
        d = as_matrix("ControlFilter", "gain", gain)
        return cls(np.empty((0, 0)), np.empty((0, len(d))), np.empty((len(d), 0)), d)

    @classmethod
    def from_transfer_function(
        cls, numerator: Sequence[float], denominator: Sequence[float], inputs: int = 1
    ) -> ControlFilter:
        """The same D0(s) in each of `inputs` channels. Coefficients run from the highest power."""
        top = np.trim_zeros(as_matrix("ControlFilter", "numerator", numerator)[0], "f")
        bottom = np.trim_zeros(as_matrix("ControlFilter", "denominator", denominator)[0], "f")
        if not 1 <= len(top) <= len(bottom):
            raise InputError("ControlFilter", "numerator", "D0(s) must be proper and not zero")
        order = len(bottom) - 1
        top = np.pad(top, (len(bottom) - len(top), 0)) / bottom[0]
        poles = bottom[1:] / bottom[0]
        a = np.eye(order, k=-1)
        a[:1] = -poles
        channel = (a, np.eye(order, 1), (top[1:] - top[0] * poles)[None], top[:1, None])
        return cls(*(np.kron(np.eye(inputs), matrix) for matrix in channel))

    def loop_matrix(self, input_gain: Array | None = None) -> Array:
        """F = [[A, -B omega], [C, -D omega]], for which (x_f, x_I)' = F (x_f, x_I) + [B; D] v.

        `input_gain` is omega, the identity by default. The paper prints the second column with
        the opposite sign, which makes the loop unstable. Section III.C, equation (21).
        """
        feedback = -self.input_matrix if input_gain is None else -self.input_matrix @ input_gain
        return np.hstack([np.vstack([self.a, self.c]), feedback]) if self.order else feedback
