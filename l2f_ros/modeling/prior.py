"""The generic prior: a stable, conventional aircraft, in nondimensional terms."""

from __future__ import annotations

import numpy as np

from l2f_ros.core.aircraft import Aircraft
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


def prior_derivatives(aircraft: Aircraft) -> tuple[Array, Array]:
    """The prior's derivatives and their standard deviations, each of shape (6, variables).

    An axis's control power is shared among its effectors in proportion to the mixer. Nothing is
    assumed of an effector that has no share of any axis.
    """
    mixer = aircraft.mixer()
    shares = mixer / np.maximum((mixer**2).sum(axis=1, keepdims=True), 1.0)
    spread = np.array(_CONTROL_SPREAD)
    used = np.where(mixer.any(axis=0), mixer != 0, True)
    return (
        np.hstack([_MOTION, np.array(_CONTROL) @ shares]) + 0.0,
        np.hstack([_MOTION_SPREAD, (spread[:, :, None] * used).max(axis=1)]),
    )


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
