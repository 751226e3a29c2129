"""The paper's table of frequencies and its gains, and the lag that any gains must work through."""

from __future__ import annotations

import math

import numpy as np

from l2f_ros.control.governor import DAMPING
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import FRAME_TIME, MOTION_VARIABLES, Array, State, Vector3

MAX_ROLL_RATE = 0.6  # rad/s
_DEFAULT_SERVO_LAG = 0.06  # s, until the estimator has a figure
_LEAST_SERVO_LAG = 0.03  # s: transport and its jitter, which an estimate can miss


def natural_frequencies(aircraft: Aircraft, derivatives: Array, pressure: float) -> Vector3:
    """Section IV.C, Table 2, from the derivatives of Cl, Cm and Cn, shape (3, variables).

    Roll is sqrt|qbar S b Cl_da / 2 Ixx|, pitch sqrt|qbar S c Cm_alpha / Iyy| and yaw
    sqrt|qbar S b Cn_beta / Izz|. Cl_da is that of all effectors moved by the roll stick.
    """
    force, inertia = pressure * aircraft.wing_area, aircraft.inertia
    aileron = np.abs(derivatives[0, len(MOTION_VARIABLES) :] * aircraft.mixer()[0]).sum()
    return (
        math.sqrt(force * aircraft.span * aileron / (2 * inertia.xx)),
        math.sqrt(force * aircraft.chord * abs(derivatives[1, 0]) / inertia.yy),
        math.sqrt(force * aircraft.span * abs(derivatives[2, 1]) / inertia.zz),
    )


def loop_lag(state: State, servo: tuple[float, ...] = ()) -> float:
    """From a measurement to the surfaces' answer, s: the servos' lag and half a frame of hold.

    The servos' lag is that of a model's `servo`, or else the state's.
    """
    servo_lag = sum(servo) if servo else state.servo_lag
    servo_lag = servo_lag if servo_lag >= 0 else _DEFAULT_SERVO_LAG
    return max(servo_lag, _LEAST_SERVO_LAG) + FRAME_TIME / 2


def rate_gain(frequency: float) -> float:
    """K_q = 2 zeta omega_n, and likewise K_p and K_r. Section IV.C, from equation (43)."""
    return 2 * DAMPING * frequency


def attitude_gain(frequency: float) -> float:
    """K_theta = omega_n / 2 zeta, and likewise K_phi and K_beta.

    Section IV.C, from equation (43).
    """
    return frequency / (2 * DAMPING)
