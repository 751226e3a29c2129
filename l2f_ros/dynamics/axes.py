"""Roll, pitch and yaw, each taken alone: from derivatives to the dynamics of its rate."""

from __future__ import annotations

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import MOTION_VARIABLES, Array, Model

AXES = ("roll", "pitch", "yaw")
ROLL, PITCH, YAW = range(3)
STIFFNESS = ([3, 4, 5], [1, 0, 1])
"""Where Cl_beta, Cm_alpha and Cn_beta stand in a matrix of derivatives."""
DAMPING = ([3, 4, 5], [2, 3, 4])
"""Where Cl_p, Cm_q and Cn_r stand in a matrix of derivatives."""

_RESTORING = np.array([0.0, -1.0, 1.0])  # sideslip does not answer roll as a spring would


def axis_places(axis: int) -> tuple[tuple[int, int], tuple[int, int]]:
    """The row and the column of one axis's stiffness, and those of its damping."""
    return (STIFFNESS[0][axis], STIFFNESS[1][axis]), (DAMPING[0][axis], DAMPING[1][axis])


class Axes:
    """rate / deflection = power / (s + damping + stiffness / s)."""

    def __init__(self, aircraft: Aircraft) -> None:
        self.mixer = aircraft.moments()
        self.controlled = sum(1 << axis for axis in range(3) if self.mixer[axis].any())
        """The axes that have an effector, as in Model.ready."""
        self._lengths = np.array([aircraft.span, aircraft.chord, aircraft.span])
        self._scale = aircraft.wing_area * self._lengths / aircraft.inertia.matrix().diagonal()

    def scales(self, density: float, airspeed: float) -> Array:
        """What turns derivatives into stiffness, damping and power: shape (3 kinds, 3 axes)."""
        per_moment = 0.5 * density * airspeed**2 * self._scale
        kinds = np.array([_RESTORING, -0.5 * self._lengths / airspeed, np.ones(3)])
        return np.asarray(per_moment * kinds)

    def dynamics(
        self, derivatives: Array, density: float, airspeed: float
    ) -> tuple[Array, Array, Array]:
        """Stiffness (3,) in 1/s^2, damping (3,) in 1/s, and power (3, effectors) in 1/s^2."""
        stiffness, damping, power = self.scales(density, airspeed)
        return (
            stiffness * derivatives[STIFFNESS],
            damping * derivatives[DAMPING],
            power[:, None] * derivatives[3:, len(MOTION_VARIABLES) :],
        )


def axis_values(model: Model, aircraft: Aircraft, axis: int) -> Array:
    """Stiffness, damping and control power per rad of stick, as in Model.axis_covariances."""
    power = model.derivatives[3 + axis, len(MOTION_VARIABLES) :] @ aircraft.moments()[axis]
    return np.array([*(model.derivatives[place] for place in axis_places(axis)), power])


def loop_covariance(model: Model, axis: int) -> Array:
    """An axis's covariance (4, 4), less the errors that cancel in its response.

    A wrong pitot or inertia, for one, scales the derivatives, and the same wrong value scales them
    back when the aircraft is flown.
    """
    covariances = np.array(model.axis_covariances)
    if len(model.cancelling_covariances) == len(covariances):
        covariances -= model.cancelling_covariances
    return np.asarray(covariances.reshape(3, 4, 4)[axis])
