"""Errors of measurement that the residuals do not show, and that more data do not shrink."""

from __future__ import annotations

import numpy as np

from l2f_ros.compat.retired.modeling.conditions import Conditions
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import MOTION_VARIABLES, Array, Channel
from l2f_ros.dynamics.axes import DAMPING
from l2f_ros.modeling.prior import prior_derivatives

_AIRSPEED_ERROR = 0.3  # m/s
_FLOW_ERROR = 0.12  # of the scale of an estimated flow angle
_MEASURED_TIMING, _ESTIMATED_TIMING = 0.002, 0.008  # s, of the surfaces against the gyros
_MOTION_RESOLUTION = (5e-4, 5e-4, 1e-4, 2e-5, 1e-4)
_SURFACE_RESOLUTION = 5e-4


class SensorErrors:
    """In each method, `estimated` is the Channel mask of what no sensor measures."""

    def __init__(self, aircraft: Aircraft) -> None:
        surfaces = [_SURFACE_RESOLUTION] * len(aircraft.effectors)
        self._resolution = np.array([*_MOTION_RESOLUTION, *surfaces])
        lengths = np.array([aircraft.span, aircraft.chord, aircraft.span])
        self._per_damping = (
            aircraft.wing_area * lengths**2 / aircraft.inertia.matrix().diagonal() / 4
        )
        self._least_damping = np.abs(prior_derivatives(aircraft)[0][DAMPING])

    def noise(self, conditions: Conditions, estimated: int, gains: Array) -> Array:
        """The variance of each variable's error through filters of these noise gains (6,)."""
        white = conditions.noise
        if estimated & Channel.SURFACES.value:
            white[len(MOTION_VARIABLES) :] = 0.0  # A rough command is still obeyed.
        noise: Array = gains[:, None] * white + self._resolution**2
        return noise

    def scale(self, conditions: Conditions, estimated: int, derivatives: Array) -> Array:
        """The relative variance of each derivative, shape (6, variables).

        The airspeed's error enters twice through the dynamic pressure. Surfaces that are seen t
        too early look like inertia, which divides a moment's derivatives by 1 + t / tau, where
        1 / tau = rho V S l^2 |C_rate| / (4 I) is the damping of that axis.
        """
        variance = np.full(derivatives.shape, (2 * _AIRSPEED_ERROR / conditions.airspeed) ** 2)
        timing = _ESTIMATED_TIMING if estimated & Channel.SURFACES.value else _MEASURED_TIMING
        damping = np.maximum(np.abs(derivatives[DAMPING]), self._least_damping) * self._per_damping
        variance[3:] += (
            damping[:, None] * (timing * conditions.density * conditions.airspeed)
        ) ** 2
        for column, channel in enumerate((Channel.ALPHA, Channel.BETA)):
            if estimated & channel.value:
                variance[:, column] += _FLOW_ERROR**2
        return variance
