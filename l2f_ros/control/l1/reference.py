"""The reference system: the L1 loop as it would be if the uncertainty were known exactly."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from l2f_ros.control.l1.filter import ControlFilter
from l2f_ros.control.l1.matrices import Array
from l2f_ros.control.l1.subsystem import Subsystem


@dataclass(frozen=True)
class ReferenceSystem:
    """z' = a z + b d + e r and u = c z, with z = (x, x_f, x_I): the paper's barred matrices."""

    a: Array
    b: Array
    e: Array
    c: Array


def reference_system(
    subsystem: Subsystem, filter: ControlFilter, input_gain: Array, theta: Array
) -> ReferenceSystem:
    """Close x' = A x + B (omega u + theta' x + d) with u = -D0(s)/s (omega u + theta' x + d - k r).

    `input_gain` is omega (m x m) and `theta` is n x m. Since u = -x_I, the filter's rows take
    -omega and -k, where the paper prints +omega and +k. Section III.C, equations (10) and (11).
    """
    states, inputs = subsystem.states, subsystem.inputs
    c = np.hstack([np.zeros((inputs, states + filter.order)), -np.eye(inputs)])
    plant = np.hstack([subsystem.a, np.zeros((states, filter.order)), -subsystem.b @ input_gain])
    loop = np.hstack([np.zeros((filter.order + inputs, states)), filter.loop_matrix(input_gain)])
    b = np.vstack([subsystem.b, filter.input_matrix])
    a = np.vstack([plant, loop])
    a[:, :states] += b @ theta.T
    e = np.vstack([np.zeros((states, inputs)), -filter.input_matrix @ subsystem.k])
    return ReferenceSystem(a, b, e, c)
