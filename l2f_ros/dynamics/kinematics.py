"""Rigid-body kinematics on plain floats, which are faster than arrays at this size."""

from __future__ import annotations

import math

from transforms3d.axangles import axangle2mat
from transforms3d.euler import mat2euler

from l2f_ros.core.frames import body_to_ned, vector3, wrap
from l2f_ros.core.signals import Vector3

Rotation = tuple[float, ...]  # body to north-east-down, nine elements by rows


def rotation(attitude: Vector3) -> Rotation:
    """The rotation of roll, pitch and yaw."""
    roll, pitch, yaw = attitude
    sr, cr = math.sin(roll), math.cos(roll)
    sp, cp = math.sin(pitch), math.cos(pitch)
    sy, cy = math.sin(yaw), math.cos(yaw)
    return (
        cp * cy, sr * sp * cy - cr * sy, cr * sp * cy + sr * sy,
        cp * sy, sr * sp * sy + cr * cy, cr * sp * sy - sr * cy,
        -sp, sr * cp, cr * cp,
    )  # fmt: skip


def to_world(matrix: Rotation, vector: Vector3) -> Vector3:
    """A body-axis vector in north-east-down axes."""
    a, b, c, d, e, f, g, h, i = matrix
    x, y, z = vector
    return a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z


def to_body(matrix: Rotation, vector: Vector3) -> Vector3:
    """A north-east-down vector in body axes."""
    a, b, c, d, e, f, g, h, i = matrix
    x, y, z = vector
    return a * x + d * y + g * z, b * x + e * y + h * z, c * x + f * y + i * z


def advance(value: Vector3, rate: Vector3, time: float) -> Vector3:
    """value + rate * time."""
    return value[0] + rate[0] * time, value[1] + rate[1] * time, value[2] + rate[2] * time


def blend(old: Vector3, new: Vector3, share: float) -> Vector3:
    """old + share * (new - old)."""
    x, y, z = old
    return x + share * (new[0] - x), y + share * (new[1] - y), z + share * (new[2] - z)


def turn(attitude: Vector3, rates: Vector3, time: float) -> Vector3:
    """The attitude after turning at constant body rates. It holds through the vertical."""
    angle = math.hypot(*rates) * time
    if angle < 1e-12:
        return attitude
    roll, pitch, yaw = vector3(mat2euler(body_to_ned(attitude) @ axangle2mat(rates, angle)))
    return roll, pitch, wrap(yaw)


def rates_between(before: Vector3, after: Vector3, time: float) -> Vector3:
    """The body rates that make a small turn from one attitude to another."""
    step = body_to_ned(before).T @ body_to_ned(after)
    skew = (step - step.T) / (2 * time)
    return vector3((skew[2, 1], skew[0, 2], skew[1, 0]))


def air_velocity(airspeed: float, alpha: float, beta: float) -> Vector3:
    """V (cos alpha cos beta, sin beta, sin alpha cos beta), in body axes."""
    along = airspeed * math.cos(beta)
    return along * math.cos(alpha), airspeed * math.sin(beta), along * math.sin(alpha)
