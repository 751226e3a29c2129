"""What a family of Lyapunov matrices proves about a switched system, by eigenvalues alone.

No figure is taken from a solver on trust: its matrices come through `check_certificate`.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from l2f_ros.control.l1.matrices import Array

Transition = tuple[int, int]


@dataclass(frozen=True)
class SwitchedFamily:
    """x' = A x, where in mode i the matrix A lies anywhere in the hull of `vertices[i]`.

    `transitions` lists the switches (from, to) that can happen.
    """

    vertices: Sequence[Sequence[Array]]
    transitions: Sequence[Transition]


@dataclass(frozen=True)
class Certificate:
    """P_i >= I, A' P_i + P_i A <= -lambda P_i in mode i, and P_j <= mu P_i for each switch i to j.

    `matrices` holds each mode's P, `decay_rates` the best lambda (1/s) of each, and `jump` mu.
    """

    matrices: tuple[Array, ...]
    decay_rates: tuple[float, ...]
    jump: float

    @property
    def decay_rate(self) -> float:
        """lambda, the decay rate that holds in every mode."""
        return min(self.decay_rates)

    def dwell_time(self, decay_reserve: float = 0.0) -> float:
        """ln(mu) / ((1 - a*) lambda), s, with a* = `decay_reserve`.

        Section III.C, equation (13).
        """
        return math.log(self.jump) / ((1 - decay_reserve) * self.decay_rate)


def all_transitions(modes: int) -> list[Transition]:
    """Every switch from one mode to another."""
    return list(itertools.permutations(range(modes), 2))


def decay_rate(a: Array, p: Array) -> float:
    """The largest lambda with A' P + P A <= -lambda P, for P > 0."""
    return -float(eigh(a.T @ p + p @ a, p, eigvals_only=True)[-1])


def jump(before: Array, after: Array) -> float:
    """The least mu >= 1 with P_after <= mu P_before."""
    if np.array_equal(before, after):
        return 1.0
    return max(1.0, float(eigh(after, before, eigvals_only=True)[-1]))


def check_certificate(family: SwitchedFamily, matrices: Sequence[Array]) -> Certificate | None:
    """The best lambda and mu that these matrices prove, or None if they prove nothing.

    The inequality is affine in A, so what holds at the vertices holds over their hull.
    Section III.A, equation (3), and section III.C, equation (12).
    """
    if not all(np.isfinite(p).all() for p in matrices):
        return None
    symmetric = [(p + p.T) / 2 for p in matrices]
    spectra = np.array([np.linalg.eigvalsh(p) for p in symmetric])
    if spectra.min() <= 1e-11 * abs(spectra).max():
        return None
    scaled = tuple(p / spectra.min() for p in symmetric)
    rates = tuple(
        min(decay_rate(a, p) for a in vertices)
        for vertices, p in zip(family.vertices, scaled, strict=True)
    )
    if min(rates) <= 0:
        return None
    jumps = [jump(scaled[before], scaled[after]) for before, after in family.transitions]
    return Certificate(scaled, rates, max(jumps, default=1.0))
