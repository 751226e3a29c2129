"""Rules of thumb that complete an aircraft file from what a builder can measure."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from l2f_ros.core.signals import GRAVITY, SEA_LEVEL_DENSITY

SAFE_OVER_STALL = 1.2
"""An aircraft file's slowest speed over the stall speed."""
_FLATNESS = 0.95  # zz over xx + yy, which is 1 for a flat plate


@dataclass(frozen=True)
class Layout:
    """A kind of airframe: how its mass is spread, and each surface's roll, pitch and yaw."""

    roll_gyration: float  # radius of gyration over the span
    pitch_gyration: float  # radius of gyration over the length
    length: float  # in chords
    effectors: Mapping[str, tuple[int, int, int]]


LAYOUTS = {
    "conventional": Layout(
        0.125, 0.19, 5.0, {"aileron": (-1, 0, 0), "elevator": (0, -1, 0), "rudder": (0, 0, -1)}
    ),
    "no-rudder": Layout(0.125, 0.19, 5.0, {"aileron": (-1, 0, 0), "elevator": (0, -1, 0)}),
    "no-ailerons": Layout(0.125, 0.19, 5.0, {"rudder": (-1, 0, 0), "elevator": (0, -1, 0)}),
    "v-tail": Layout(
        0.125,
        0.19,
        5.0,
        {"aileron": (-1, 0, 0), "left_tail": (0, -1, -1), "right_tail": (0, -1, 1)},
    ),
    "flying-wing": Layout(0.2, 0.25, 2.2, {"left_elevon": (1, -1, 0), "right_elevon": (-1, -1, 0)}),
}


def mean_chord(root: float, tip: float) -> float:
    """The mean aerodynamic chord of a straight-tapered wing: 2/3 (r^2 + r t + t^2) / (r + t)."""
    return 2 / 3 * (root**2 + root * tip + tip**2) / (root + tip)


def pendulum_inertia(mass: float, period: float, length: float, spacing: float) -> float:
    """m g d^2 T^2 / (16 pi^2 L), for a body twisting on two upright wires L long and d apart."""
    return mass * GRAVITY * (spacing * period) ** 2 / (16 * math.pi**2 * length)


def level_speed(mass: float, wing_area: float, lift_coefficient: float) -> float:
    """The airspeed of level flight at sea level, sqrt(2 m g / (rho S CL)), m/s."""
    return math.sqrt(2 * mass * GRAVITY / (SEA_LEVEL_DENSITY * wing_area * lift_coefficient))


def glide_height(airspeed: float) -> float:
    """Enough for two default laps, whose length goes with V^2/g, at a glide ratio of ten."""
    return float(min(round(300 + 7 * airspeed**2 / GRAVITY, -1), 10_000))


def complete_inertia(
    known: Mapping[str, float], layout: Layout, mass: float, span: float, length: float
) -> dict[str, float]:
    """xx, yy and zz, kg m^2. Those not `known` come from typical radii of gyration.

    An aircraft is nearly flat, so zz is close to xx + yy, and the estimates are made to agree.
    """
    typical = {
        "xx": mass * (layout.roll_gyration * span) ** 2,
        "yy": mass * (layout.pitch_gyration * length) ** 2,
    }
    missing = {axis: moment for axis, moment in typical.items() if axis not in known}
    given = {axis: known[axis] for axis in typical if axis in known}
    if missing and "zz" in known:
        left = known["zz"] / _FLATNESS - sum(given.values())
        if left > 0:
            missing = {axis: left * part / sum(missing.values()) for axis, part in missing.items()}
    moments = given | missing
    yaw = known.get("zz", _FLATNESS * sum(moments.values()))
    return {"xx": moments["xx"], "yy": moments["yy"], "zz": yaw}
