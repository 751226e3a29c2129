"""The three inversion loops of the paper's section IV.B, one equation to a function."""

from __future__ import annotations

import math

from l2f_ros.core.aircraft import Inertia
from l2f_ros.core.filters import clip
from l2f_ros.core.signals import GRAVITY, Vector3

_MIN_COS_ROLL = 0.3


def roll_command(turn_rate: float, speed: float, limit: float) -> float:
    """phi = sat(atan(V chi_dot / g)), where chi_dot = K_chi (chi_cmd - chi) plus feed-forward.

    Section IV.B, which inverts the course row of equation (42).
    """
    return clip(math.atan(speed * turn_rate / GRAVITY), -limit, limit)


def pitch_command(flight_path: float, alpha: float, beta: float, roll: float) -> float:
    """Solve sin(gamma) = a1 sin(theta) - a2 cos(theta) for theta.

    a1 = cos(alpha) cos(beta), and a2 = sin(phi) sin(beta) + cos(phi) sin(alpha) cos(beta).
    Section IV.B, unnumbered, with its misprint corrected.
    """
    a1 = math.cos(alpha) * math.cos(beta)
    a2 = math.sin(roll) * math.sin(beta) + math.cos(roll) * math.sin(alpha) * math.cos(beta)
    sine = math.sin(flight_path) / max(math.hypot(a1, a2), 1e-6)
    return math.atan2(a2, a1) + math.asin(clip(sine, -1, 1))


def roll_rate_command(roll_rate: float, attitude: Vector3, rates: Vector3) -> float:
    """p = phi_dot - tan(theta) (q sin(phi) + r cos(phi)).

    Section IV.B, which inverts the roll row of equation (42).
    """
    roll, pitch, _ = attitude
    turning = rates[1] * math.sin(roll) + rates[2] * math.cos(roll)
    return roll_rate - math.tan(clip(pitch, -1.2, 1.2)) * turning


def pitch_rate_command(pitch_rate: float, roll: float, yaw_rate: float) -> float:
    """q = (theta_dot + r sin(phi)) / cos(phi), kept finite near a knife edge.

    Section IV.B, which inverts the pitch row of equation (42).
    """
    cos = math.cos(roll)
    return (pitch_rate + yaw_rate * math.sin(roll)) * cos / max(cos * cos, _MIN_COS_ROLL**2)


def yaw_rate_command(sideslip_rate: float, roll: float, airspeed: float) -> float:
    """r = -beta_dot + (g / V) sin(phi).

    Section IV.B, which inverts the sideslip row of equation (42), and misprints the sign.
    """
    return -sideslip_rate + GRAVITY / airspeed * math.sin(roll)


def rudder_rate_command(
    bank_error: float, gain: float, roll: float, sideslip_rate: float, airspeed: float
) -> float:
    """r = K (phi_cmd - phi) - beta_dot + (g / V) sin(phi_cmd), for an aircraft without ailerons.

    Yawing faster than the turn makes the sideslip by which the wing's dihedral rolls it.
    """
    return gain * bank_error + yaw_rate_command(sideslip_rate, roll, airspeed)


def gyroscopic_acceleration(inertia: Inertia, rates: Vector3) -> Vector3:
    """-I^-1 (omega x I omega). Section IV.A, the last term of equation (41)."""
    p, q, r = rates
    xx, yy, zz, xz = inertia.xx, inertia.yy, inertia.zz, inertia.xz
    hx, hy, hz = xx * p - xz * r, yy * q, zz * r - xz * p
    roll, pitch, yaw = r * hy - q * hz, p * hz - r * hx, q * hx - p * hy
    determinant = xx * zz - xz * xz
    return (zz * roll + xz * yaw) / determinant, pitch / yy, (xz * roll + xx * yaw) / determinant


def acceleration_demand(gain: float, rate_error: float, feed_forward: float, free: float) -> float:
    """One axis of I^-1 M_delta = K (omega_cmd - omega) - I^-1 (M_hat - omega x I omega).

    `free` is the last term: the acceleration that the model expects with the surfaces at zero.
    Section IV.B, which inverts the last row of equation (42).
    """
    return gain * rate_error + feed_forward - free
