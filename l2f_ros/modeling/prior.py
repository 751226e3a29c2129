"""The generic prior: a stable aircraft of the layout and the proportions that its file gives."""

from __future__ import annotations

import math

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.filters import clip
from l2f_ros.core.signals import COEFFICIENTS, MOTION_VARIABLES, Array, Model

TRIM_ALPHA = 0.05
TRIM_VALUES = (0.0, 0.0, -0.45, 0.0, 0.0, 0.0)

# Rows are CX, CY, CZ, Cl, Cm, Cn. Columns are alpha, beta, p, q, r.
_MOTION = (
    (0.2, 0.0, 0.0, 0.0, 0.0),
    (0.0, -0.4, 0.0, 0.0, 0.2),
    (-4.8, 0.0, 0.0, -6.0, 0.0),
    (0.0, -0.06, -0.45, 0.0, 0.1),
    (-0.4, 0.0, 0.0, -6.0, 0.0),
    (0.0, 0.07, -0.03, 0.0, -0.12),
)
_MOTION_SPREAD = (
    (1.0, 0.3, 0.5, 8.0, 0.5),
    (0.3, 0.6, 0.6, 2.0, 1.0),
    (3.0, 0.5, 1.0, 20.0, 1.0),
    (0.05, 0.12, 0.35, 0.5, 0.25),
    (1.5, 0.2, 0.5, 15.0, 0.5),
    (0.05, 0.12, 0.12, 0.5, 0.2),
)
STRONGEST_CZ_Q = _MOTION[2][3] - _MOTION_SPREAD[2][3]
"""The end of the range that the prior holds likely."""

# Columns are one radian of roll, pitch and yaw command. Each is typical of published aircraft.
_CONTROL = (
    (0.0, 0.0, 0.0),
    (0.0, 0.0, -0.15),
    (0.0, 0.4, 0.0),
    (0.18, 0.0, 0.0),
    (0.0, 0.8, 0.0),
    (0.0, 0.0, 0.1),
)
_CONTROL_SPREAD = (
    (0.1, 0.3, 0.1),
    (0.2, 0.1, 0.3),
    (0.2, 1.0, 0.2),
    (0.3, 0.03, 0.06),
    (0.1, 1.2, 0.1),
    (0.05, 0.03, 0.12),
)

_ARM_PER_RADIUS = 3.0  # a tail's arm over the radius of gyration in pitch, by Roskam's tables
_ARMS = (1.5, 5.0)  # chords
_TAIL_DAMPING = -3.3  # Cm_q for each chord of arm: twice a tail's volume times its lift slope
_TAILLESS = (-0.2, -1.5, 0.35)  # Cm_alpha, Cm_q and Cm by the stick, of planks and deltas
_FIN = 0.2  # Cn_beta, and Cn by the stick, for each span of arm
_DIHEDRAL = -0.18  # Cl_beta of a wing that is built to be rolled by the rudder


def prior_derivatives(aircraft: Aircraft) -> tuple[Array, Array]:
    """The prior's derivatives and their standard deviations, each of shape (6, variables).

    An axis's control power is shared among its effectors in proportion to their moments. Nothing
    is assumed of an effector that has no share of any axis.
    """
    motion, control = _of_layout(aircraft)
    moments = aircraft.moments()
    shares = moments / np.maximum((moments**2).sum(axis=1, keepdims=True), 1.0)
    spread = np.array(_CONTROL_SPREAD)
    used = np.where(moments.any(axis=0), moments != 0, True)
    return (
        np.hstack([motion, control @ shares]) + 0.0,
        np.hstack([_MOTION_SPREAD, (spread[:, :, None] * used).max(axis=1)]),
    )


def _of_layout(aircraft: Aircraft) -> tuple[Array, Array]:
    """The derivatives by motion and by stick, for a tail as far back as the inertia says."""
    motion, control = np.array(_MOTION), np.array(_CONTROL)
    radius = math.sqrt(aircraft.inertia.yy / aircraft.mass)
    arm = clip(_ARM_PER_RADIUS * radius / aircraft.chord, *_ARMS)
    motion[4, 3] = _TAIL_DAMPING * arm
    if aircraft.is_tailless:
        motion[4, 0], motion[4, 3], control[4, 1] = _TAILLESS
    elif aircraft.moments()[2].any():
        lever = min(arm * aircraft.chord / aircraft.span, 0.5)
        motion[5, 1] = control[5, 2] = _FIN * lever
        motion[5, 4] = -2.5 * lever * motion[5, 1]
    if aircraft.rolls_by_rudder:
        motion[3, 1] = _DIHEDRAL
    return motion, control


def prior_model(aircraft: Aircraft) -> Model:
    """The model that is flown until there are data."""
    derivatives, sigmas = prior_derivatives(aircraft)
    variables = MOTION_VARIABLES + aircraft.effector_names
    return Model(
        variables=variables,
        operating_point=(TRIM_ALPHA,) + (0.0,) * (len(variables) - 1),
        values=TRIM_VALUES,
        derivatives=derivatives,
        sigmas=sigmas,
        identified=np.zeros_like(derivatives),
        r_squared=(0.0,) * len(COEFFICIENTS),
    )
