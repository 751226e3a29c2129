"""Derivatives as a state-space model about level flight."""

from __future__ import annotations

import math

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import GRAVITY, MOTION_VARIABLES, Array, Response
from l2f_ros.dynamics.trim import Trim

STATES = ("airspeed", "alpha", "q", "theta", "beta", "p", "r", "phi")
LONGITUDINAL, LATERAL = slice(0, 4), slice(4, 8)
RATE_STATES = (5, 2, 6)  # of roll, pitch and yaw


def state_space(aircraft: Aircraft, derivatives: Array, trim: Trim) -> tuple[Array, Array]:
    """A (8, 8) and B (8, effectors) for STATES. Thrust is constant, and the planes are apart."""
    speed, cos, sin = trim.airspeed, math.cos(trim.alpha), math.sin(trim.alpha)
    lengths = np.array([aircraft.span, aircraft.chord, aircraft.span])
    loads = 0.5 * trim.density * speed**2 * aircraft.wing_area * derivatives
    loads[:, 2:5] *= lengths / (2 * speed)
    x, y, z = loads[:3] / aircraft.mass
    p, q, r = np.linalg.solve(aircraft.inertia.matrix(), lengths[:, None] * loads[3:])
    none = np.zeros_like(x)
    rows = np.array(
        [x * cos + z * sin, (z * cos - x * sin) / speed, q, none, y / speed, p, r, none]
    )
    a = np.zeros((len(STATES), len(STATES)))
    a[LONGITUDINAL, 1:3] = rows[LONGITUDINAL][:, [0, 3]]
    a[LATERAL, 4:7] = rows[LATERAL][:, [1, 2, 4]]
    a[0, [0, 3]] = -2 * GRAVITY * trim.drag / speed, -GRAVITY
    a[1, 0] = -2 * GRAVITY / speed**2
    a[[1, 3], 2] += 1
    a[4, 5:] += sin, -cos, GRAVITY * cos / speed
    a[7, 5:7] = 1, sin / cos
    return a, rows[:, len(MOTION_VARIABLES) :]


def transfer(a: Array, b: Array, s: Response) -> Response:
    """(sI - A)^-1 B at each s, shape (states, inputs, len(s))."""
    pencils = s[:, None, None] * np.eye(len(a)) - a
    inputs = np.broadcast_to(b, (len(s), *b.shape))
    return np.asarray(np.linalg.solve(pencils, inputs).transpose(1, 2, 0), dtype=np.complex128)
