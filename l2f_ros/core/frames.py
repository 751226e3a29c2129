"""Conversions between flight axes (NED, forward-right-down) and REP 103 (ENU, forward-left-up)."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from transforms3d.euler import euler2mat, euler2quat, quat2euler

from l2f_ros.core.signals import Array, Vector3

Quaternion = tuple[float, float, float, float]  # w, x, y, z


def vector3(values: Sequence[float] | Array) -> Vector3:
    """Three plain floats."""
    x, y, z = values
    return float(x), float(y), float(z)


def wrap(angle: float) -> float:
    """The same angle within [-pi, pi)."""
    return (angle + math.pi) % math.tau - math.pi


def swap_world(vector: Vector3) -> Vector3:
    """NED to ENU, and back."""
    return vector[1], vector[0], -vector[2]


def swap_body(vector: Vector3) -> Vector3:
    """Forward-right-down to forward-left-up, and back."""
    return vector[0], -vector[1], -vector[2]


def body_to_ned(attitude: Vector3) -> Array:
    """The rotation matrix of roll, pitch and yaw."""
    return np.asarray(euler2mat(*attitude), dtype=np.float64)


def attitude_to_quaternion(attitude: Vector3) -> Quaternion:
    """The quaternion from forward-right-down to NED, as PX4 uses."""
    w, x, y, z = euler2quat(*attitude).tolist()
    return w, x, y, z


def quaternion_to_attitude(quaternion: Sequence[float]) -> Vector3:
    """Roll, pitch and yaw of a quaternion from forward-right-down to NED."""
    return vector3(quat2euler(quaternion))


def attitude_to_enu(attitude: Vector3) -> Quaternion:
    """The quaternion from forward-left-up to ENU, as ROS uses."""
    return attitude_to_quaternion((attitude[0], -attitude[1], math.pi / 2 - attitude[2]))


def enu_to_attitude(quaternion: Sequence[float]) -> Vector3:
    """Roll, pitch and yaw of a quaternion from forward-left-up to ENU."""
    roll, pitch, yaw = quaternion_to_attitude(quaternion)
    return roll, -pitch, wrap(math.pi / 2 - yaw)
