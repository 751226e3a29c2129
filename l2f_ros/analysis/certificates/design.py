"""A switched L1 design, and the switched systems that its assumptions are about."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from l2f_ros.analysis.certificates.lyapunov import SwitchedFamily, Transition, all_transitions
from l2f_ros.control.l1 import AdaptiveLaw, ControlFilter, Subsystem, reference_system
from l2f_ros.control.l1.matrices import Array


@dataclass(frozen=True)
class Mode:
    """One subsystem, and the filter that is flown with it."""

    subsystem: Subsystem
    filter: ControlFilter


@dataclass(frozen=True)
class Uncertainty:
    """The vertices of the polytopes of omega (m x m) and theta (n x m), and D_d = max |d|."""

    input_gains: Sequence[Array]
    thetas: Sequence[Array]
    disturbance: float

    @property
    def input_gain_size(self) -> float:
        """D_omega = max |omega - I|. The paper's trace can be zero where omega is not I.

        Section III.C, before equation (14).
        """
        return max(norm(gain - np.eye(len(gain))) for gain in self.input_gains)

    @property
    def theta_size(self) -> float:
        """D_theta = max |theta|. Section III.C, before equation (14)."""
        return max(norm(theta) for theta in self.thetas)


@dataclass(frozen=True)
class Design:
    """Everything that Theorem 1 needs. Times are in seconds and sizes are Euclidean norms.

    Attributes:
        dwell_time: the least time between switches, and before the first.
        reference: the largest |r|.
        initial_state: the largest |x(0)|.
        transitions: the switches (from, to) that can happen, or None for all.
        continuum: whether the modes are only samples of a range, in which every point is flown.
            They must then share one Lyapunov matrix.
        reinitialised: whether switches restart the predictor, within Assumption 5's error.
        decay_reserve: a*.
        prediction_error: a delta_0 that the sample time must meet, if there is one.
    """

    modes: Sequence[Mode]
    uncertainty: Uncertainty
    sample_time: float
    dwell_time: float
    reference: float = 0.0
    initial_state: float = 0.0
    law: AdaptiveLaw = "bias_free"
    transitions: Sequence[Transition] | None = None
    continuum: bool = False
    reinitialised: bool = False
    decay_reserve: float = 0.1
    prediction_error: float | None = None

    def switches(self) -> Sequence[Transition]:
        """The switches (from, to) that can happen."""
        return all_transitions(len(self.modes)) if self.transitions is None else self.transitions

    def at_vertices(self, matrix: Callable[[Mode, Array, Array], Array]) -> list[list[Array]]:
        """`matrix(mode, omega, theta)` for each mode, at each vertex of the uncertainty."""
        sets = self.uncertainty
        return [
            [matrix(mode, gain, theta) for gain in sets.input_gains for theta in sets.thetas]
            for mode in self.modes
        ]

    def ideal_family(self) -> SwitchedFamily:
        """The desired dynamics, which Assumption 2 is about."""
        return SwitchedFamily([[mode.subsystem.a] for mode in self.modes], self.switches())

    def reference_family(self) -> SwitchedFamily:
        """The reference system, which Assumption 4 is about."""
        vertices = self.at_vertices(
            lambda mode, gain, theta: reference_system(mode.subsystem, mode.filter, gain, theta).a
        )
        return SwitchedFamily(vertices, self.switches())


def norm(matrix: Array) -> float:
    """The largest singular value, and zero for a matrix with no entries."""
    return float(np.linalg.norm(matrix, 2)) if matrix.size else 0.0
