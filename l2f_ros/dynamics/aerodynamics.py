"""An aircraft's aerodynamics as stability derivatives, and their changes of axes and origin."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from l2f_ros.core.signals import Array

ROWS = ("CL", "CY", "Cl", "Cm", "Cn")
LIFT, SIDE, ROLL, PITCH, YAW = range(len(ROWS))
ALPHA, BETA, P, Q, R = range(5)
"""The first columns. Those of the effectors follow."""


@dataclass(frozen=True)
class Aerodynamics:
    """Lift and drag are across and along the wind. Moments and rates are in body axes."""

    slopes: Array  # (ROWS, variables), per radian and per nondimensional rate
    lift: float  # CL where every variable is zero
    moment: float  # Cm there
    most_lift: float  # CL at the stall
    polar: tuple[float, float]  # CD = polar[0] + polar[1] CL^2
    brakes: Array  # (effectors,) CD per radian

    @property
    def static_margin(self) -> float:
        """-Cm_alpha / CL_alpha, in chords."""
        return float(-self.slopes[PITCH, ALPHA] / self.slopes[LIFT, ALPHA])

    def balanced_at(self, static_margin: float, chord_over_span: float) -> Aerodynamics:
        """The same aircraft, with its centre of gravity moved to give this margin."""
        aft, slopes = self.static_margin - static_margin, self.slopes.copy()
        slopes[PITCH] += aft * slopes[LIFT]
        slopes[YAW] += aft * chord_over_span * slopes[SIDE]
        # A rotation about the new centre is a change of the wind's direction at the old one.
        slopes[:, Q] -= 2 * aft * slopes[:, ALPHA]
        slopes[:, R] += 2 * aft * chord_over_span * slopes[:, BETA]
        return replace(self, slopes=slopes, moment=self.moment + aft * self.lift)


def moments_in_body_axes(slopes: Array, alpha: float) -> Array:
    """Columns of ROWS, with Cl and Cn turned from the stability axes of this angle of attack."""
    turned = slopes.copy()
    turned[[ROLL, YAW]] = _turn(alpha) @ slopes[[ROLL, YAW]]
    return turned


def in_body_axes(slopes: Array, alpha: float) -> Array:
    """The same for a whole table, whose rates p and r are turned too."""
    turned = moments_in_body_axes(slopes, alpha)
    turned[:, [P, R]] = turned[:, [P, R]] @ _turn(alpha).T
    return turned


def _turn(alpha: float) -> Array:
    return np.array([[math.cos(alpha), -math.sin(alpha)], [math.sin(alpha), math.cos(alpha)]])
