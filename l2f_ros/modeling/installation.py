"""Errors that no residual shows, because each only turns one set of derivatives into another.

Every function gives the change of the derivatives (6, variables) for one standard error of each
cause, shape (causes, 6, variables). None of them changes the response from stick to gyro.
"""

from __future__ import annotations

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import MOTION_VARIABLES, Array
from l2f_ros.dynamics.wing import lift_slope
from l2f_ros.modeling.prior import STRONGEST_CZ_Q

ALIGNMENT = 0.026
"""rad: the error of the IMU's axes, and so of an alpha that no vane measures."""
DOWNWASH = 0.2
"""The spread of Cm_alpha_dot, as a share of Cm_q."""
_MOTION = len(MOTION_VARIABLES)
_ROLL_RATE_ERRORS = (0.1, 0.1, 0.04)  # of CY_p, Cl_p and Cn_p, among wings
_WING_DAMPING = -0.3  # the Cl_p of a stubby wing
_HIDDEN_LAG = 0.5  # share of a lagging moment that is out of phase at its corner frequency


def imu_position(aircraft: Aircraft, found: Array, distance: float, vanes: bool) -> Array:
    """An IMU ahead of the centre of gravity, or below it, reads angular acceleration as force.

    Without vanes the flow angles are those at the IMU, and so hold some of the rates.
    """
    errors = np.zeros((2, *found.shape))
    roll, pitch, yaw = aircraft.mass * _angular_accelerations(aircraft, found)
    errors[0, 1:3], errors[1, :2] = (yaw, -pitch), (pitch, -roll)
    if not vanes:
        errors[0, :, 3] += found[:, 0] * 2 / aircraft.chord
        errors[0, :, 4] -= found[:, 1] * 2 / aircraft.span
        errors[1, :, 2] += found[:, 1] * 2 / aircraft.span
    return distance * errors


def imu_tilt(aircraft: Aircraft, found: Array) -> Array:
    """An IMU that is rolled or pitched mixes the loads, and the variables that explain them."""
    lengths, inertia = _lengths(aircraft), aircraft.inertia.matrix()
    errors = np.zeros((2, *found.shape))
    for error, axis in zip(errors, np.eye(3), strict=False):
        turn = np.cross(np.eye(3), axis)
        error[:3] = turn @ found[:3]
        error[3:] = inertia @ turn @ _angular_accelerations(aircraft, found) / lengths[:, None]
        error[:, 2:5] -= found[:, 2:5] @ (lengths[:, None] * turn / lengths)
        error[:, :2] -= found[:, :2] @ turn[:0:-1, :0:-1]
    return ALIGNMENT * errors


def downwash(aircraft: Aircraft, found: Array, density: float) -> Array:
    """Where no gust tells it apart, Cm_alpha_dot is part of Cm_q.

    Through the rate at which lift turns the flight path, it is part of Cm_alpha too.
    """
    errors = np.zeros((1, *found.shape))
    turning = density * aircraft.wing_area * aircraft.chord * found[2, 0] / (4 * aircraft.mass)
    errors[0, 4, [0, 3]] = turning, 1.0
    return np.asarray(DOWNWASH * found[4, 3] * errors)


def hidden_roll(found: Array) -> Array:
    """For less roll damping than any wing has.

    Something that no term describes must then cancel it, such as a stall or a hidden feedback.
    That lags, so the damping differs with frequency, and a fit gives that of the test inputs.
    """
    errors = np.zeros((1, *found.shape))
    errors[0, 3, 2] = _HIDDEN_LAG * max(found[3, 2] - _WING_DAMPING, 0.0)
    return errors


def hidden_alpha(aircraft: Aircraft, found: Array, density: float, sigma: float) -> Array:
    """For more lift by the pitch rate than any tail gives, when no vane measures alpha.

    A wing that lifts far more than its shape says turns the flight path almost as fast as the nose.
    Alpha is then a small multiple of the pitch rate, to which a fit gives its effects. Only the lag
    of the lift behind that rate is known, and only the sum of damping and stiffness.
    `sigma` is the standard error of the CZ_q that was found.
    """
    errors = np.zeros((2, *found.shape))
    excess = STRONGEST_CZ_Q - sigma - found[2, 3]
    if excess <= 0:
        return errors
    turning = density * aircraft.wing_area * aircraft.chord / (4 * aircraft.mass)
    # The share of a sudden pitch rate that goes into alpha: as found, and without the excess.
    share = max(1 + turning * found[2, 3], turning * sigma)
    other = share + turning * excess
    slope = max(-found[2, 0], lift_slope(aircraft)) * other / share
    errors[0, 2, [0, 3]] = -slope * (1 - share / other), excess
    # Alpha is then this sum of the pitch rate and the surfaces, so any multiple of it fits.
    alpha = np.zeros(found.shape[1])
    alpha[3], alpha[_MOTION:] = other / (turning * slope), found[2, _MOTION:] / slope
    stiffness = (1 - share / other) * found[4, 3] / (2 * alpha[3])
    errors[1, 4] = stiffness * (np.eye(len(alpha))[0] - alpha)
    return errors


def roll_rate_terms(found: Array) -> Array:
    """For an aircraft without ailerons, whose derivatives by the roll rate stay the prior's.

    Its roll rate is what balances the rolling moment, so an error in one of them moves the rest of
    its row in proportion to that moment.
    """
    errors = np.zeros((3, *found.shape))
    balance = found[3] / min(found[3, 2], _WING_DAMPING)
    errors[range(3), [1, 3, 5]] = np.outer(_ROLL_RATE_ERRORS, balance)
    return errors


def _lengths(aircraft: Aircraft) -> Array:
    return np.array([aircraft.span, aircraft.chord, aircraft.span])


def _angular_accelerations(aircraft: Aircraft, found: Array) -> Array:
    """Their derivatives (3, variables), over qbar S."""
    moments = _lengths(aircraft)[:, None] * found[3:]
    return np.asarray(np.linalg.solve(aircraft.inertia.matrix(), moments))
