"""How well a fit fixes an axis's response from stick to rate."""

from __future__ import annotations

import math

import numpy as np

from l2f_ros.core.signals import Array
from l2f_ros.dynamics.axes import PITCH, Axes, axis_places
from l2f_ros.modeling.estimator import Estimate, Estimator
from l2f_ros.modeling.instrumental import downwash_part
from l2f_ros.modeling.servo_fit import SERVO_SIZE, response_slopes

_LEAST_ROWS = 300


def response_error(estimator: Estimator, estimate: Estimate, axis: int, found: Array) -> float:
    """The relative standard error, as an RMS over the frequencies that were excited.

    `found` are the estimate's derivatives (6, variables).
    """
    lateral, s = axis != PITCH, 1j * estimate.responses[0, axis]
    if not s.all() or estimate.observations[lateral].rows <= _LEAST_ROWS:
        return math.inf
    aircraft, conditions = estimator.aircraft, estimator.conditions
    plane, fit, axes = estimator.planes[lateral], estimate.fits[lateral], Axes(aircraft)
    row = plane.equations.tolist().index(3 + axis)
    stiffness, damping, _ = axes.scales(conditions.density, conditions.airspeed)[:, axis]
    flow_place, rate_place = axis_places(axis)
    controls, shares = slice(plane.first_effector, plane.linear), axes.mixer[axis, plane.effectors]

    # The flow angle is the rate's integral, less what its own force turns the path by.
    turning = -0.5 * conditions.density * conditions.airspeed * aircraft.wing_area / aircraft.mass
    flow = s + max(turning * found[plane.equations[plane.force], flow_place[1]], 0.0)
    spring = stiffness * found[flow_place] / flow
    poles = s + damping * found[rate_place] + spring
    slopes = np.zeros((fit.covariance.shape[1], len(s)), complex)
    slopes[0] = -stiffness / flow / poles
    slopes[plane.variables.index(rate_place[1])] = -damping / poles
    slopes[controls] = shares[:, None] / (
        found[3 + axis, plane.variables[controls]] @ shares or 1e-30
    )
    slopes[-SERVO_SIZE:-1] = response_slopes(estimator.servo, s.imag)
    by_force = turning * spring / flow / poles

    covariance = (fit.covariance - downwash_part(plane, fit))[row]
    variances = (slopes.conj() * (covariance @ slopes)).sum(axis=0)
    variances += 2 * by_force.conj() * (fit.with_slope[row] @ slopes[:-SERVO_SIZE])
    variances += np.abs(by_force) ** 2 * fit.with_slope[plane.force, 0]
    return math.sqrt(abs(variances.real.mean()))
