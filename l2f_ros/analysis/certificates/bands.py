"""The desired dynamics of one axis over bands of frequency, and the paper's four matrices."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from l2f_ros.analysis.certificates.lyapunov import Certificate, SwitchedFamily, check_certificate
from l2f_ros.control.governor import DAMPING
from l2f_ros.control.l1.matrices import Array

PAPER_BANDS = ((0.5, 0.7), (0.7, 1.6), (1.6, 5.0), (5.0, 20.0))
"""rad/s"""
PAPER_MATRICES = (
    ((68.89, 100.3), (100.3, 235.7)),
    ((99.64, 50.35), (50.35, 65.42)),
    ((140.63, 26.91), (26.91, 17.25)),
    ((452.5, 24.15), (24.15, 4.67)),
)
PAPER_JUMP = 4.5
PAPER_DECAY_RATE = 0.7
"""The mu and lambda (1/s) that the paper claims for its matrices."""


def desired_dynamics(frequency: float, square: float | None = None) -> Array:
    """A = [[0, 1], [-w^2, -2 zeta w]], on (angle error, rate). `square` stands in for w^2.

    Section IV.C, equation (43).
    """
    stiffness = frequency**2 if square is None else square
    return np.array([[0.0, 1.0], [-stiffness, -2 * DAMPING * frequency]])


def band_vertices(low: float, high: float, pieces: int = 12) -> list[Array]:
    """Matrices whose hull holds the desired dynamics at every frequency from `low` to `high`.

    A is affine in (w, w^2). Each piece of that parabola lies in the triangle of its two ends and
    the point where their tangents meet.
    """
    knots = np.geomspace(low, high, pieces + 1).tolist()
    corners = [desired_dynamics((a + b) / 2, a * b) for a, b in itertools.pairwise(knots)]
    return [desired_dynamics(low), *corners, desired_dynamics(high)]


def banded_family(bands: Sequence[tuple[float, float]] = PAPER_BANDS) -> SwitchedFamily:
    """One mode for each band, with switches between neighbours only, as in the paper."""
    upward = list(itertools.pairwise(range(len(bands))))
    return SwitchedFamily(
        [band_vertices(*band) for band in bands], upward + [(b, a) for a, b in upward]
    )


def printed_certificate() -> Certificate | None:
    """What the paper's four matrices prove for its four bands. Section IV.C, equation (44)."""
    return check_certificate(banded_family(), [np.array(p) for p in PAPER_MATRICES])
