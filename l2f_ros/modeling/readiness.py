"""How well a fit fixes an axis's response from stick to rate."""

from __future__ import annotations

import math

import numpy as np

from l2f_ros.core.signals import MOTION_VARIABLES, Array, Response
from l2f_ros.dynamics.axes import PITCH, YAW, Axes, axis_places
from l2f_ros.dynamics.linear_model import LATERAL, state_space, transfer
from l2f_ros.dynamics.trim import Trim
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
    if lateral and aircraft.rolls_by_rudder:
        return _error_through_sideslip(estimator, estimate, found, s)
    plane, fit, axes = estimator.planes[lateral], estimate.fits[lateral], Axes(aircraft)
    row = plane.equations.tolist().index(3 + axis)
    stiffness, damping, _ = axes.scales(conditions.density, conditions.airspeed)[:, axis]
    flow_place, rate_place = axis_places(axis)
    controls, shares = slice(plane.first_effector, plane.linear), axes.mixer[axis, plane.effectors]

    # The flow angle is the rate's integral, less what its own force turns the path by.
    turning = -0.5 * conditions.density * conditions.airspeed * aircraft.wing_area / aircraft.mass
    flow = s + max(turning * found[plane.equations[plane.force], flow_place[1]], 0.0)
    if axis == PITCH:  # lift that the rate itself makes turns the path at once
        stiffness *= 1 - turning * found[2, 3] * aircraft.chord / (2 * conditions.airspeed)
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


def _error_through_sideslip(
    estimator: Estimator, estimate: Estimate, found: Array, s: Response
) -> float:
    """That of the roll rate's response to a rudder, to which all three lateral equations add.

    It falls steeply above the Dutch roll, so each frequency counts by the response that it has.
    """
    aircraft, conditions = estimator.aircraft, estimator.conditions
    plane, fit = estimator.planes[1], estimate.fits[1]
    shares, motion = aircraft.moments()[YAW], len(MOTION_VARIABLES)
    # Beside the stick, an error in each coefficient is an input.
    inputs = np.column_stack([found[:, motion:] @ shares, np.eye(6)[:, plane.equations]])
    trim = Trim(conditions.airspeed, conditions.density, float(conditions.mean[0]))
    a, b = state_space(aircraft, np.hstack([found[:, :motion], inputs]), trim)
    beta, p, r, _ = transfer(a[LATERAL, LATERAL], b[LATERAL], s)
    half = 0.5 * aircraft.span / conditions.airspeed
    moved = [beta[0], half * p[0], half * r[0], *(shares[plane.effectors, None] + 0 * s)]
    slopes = np.zeros((3, fit.covariance.shape[1], len(s)), complex)
    slopes[:, : plane.linear] = p[1:, None] * np.array(moved)
    slopes[-1, -SERVO_SIZE:-1] = p[0] * response_slopes(estimator.servo, s.imag)
    variance = abs((slopes.conj() * (fit.covariance @ slopes)).sum().real)
    return math.sqrt(variance / (np.abs(p[0]) ** 2).sum())
