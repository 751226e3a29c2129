"""Steady flight of any fixed-wing JSBSim model, under power or in a glide, and its truth there."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import GRAVITY, Array
from l2f_ros.dynamics.trim import solve_trim
from l2f_ros.simulator.jsbsim.engine import FOOT
from l2f_ros.simulator.jsbsim.propeller import thrust_property
from l2f_ros.simulator.jsbsim.stock_rig import Rig
from l2f_ros.simulator.wind_tunnel import (
    ALPHA_RANGE,
    MAX_SIDESLIP,
    MAX_UNBALANCE,
    Condition,
    describe_derivatives,
)

_MAX_THRUST_GAP = 0.06  # g

_WEIGHT = "inertia/weight-lbs"


def find_trim(rig: Rig, airspeed: float, altitude: float, *, powered: bool) -> Condition:
    """Steady straight flight: on the level under power, or else in a glide.

    Surfaces and air angles are solved for with the engines held, and the throttle or the glide
    angle with the engines settling, by turns. Near its top speed a model starts at full throttle.
    """
    neutral = (0.0,) * len(rig.surfaces)
    condition = Condition(airspeed, altitude, 0.03, 0.0, 0.03, commands=neutral)
    if powered:
        condition, surplus = _find_throttle(rig, replace(condition, throttle=0.6))
    else:
        condition, surplus = _find_glide(rig, condition)
    # A turboprop gives its torque only while time passes.
    rig.soak(condition)
    running = rig.accelerations()
    rig.place(condition)
    condition, unbalance = _balance(rig, condition, running - rig.accelerations())
    if condition.throttle == 1 and rig.fdm[thrust_property(rig.fdm)] < 1e-3 * rig.fdm[_WEIGHT]:
        cause = "its engines give no thrust"
    elif unbalance > MAX_UNBALANCE:
        cause = "it stalls, or runs out of surface travel"
    elif surplus < -_MAX_THRUST_GAP:
        cause = "its engines give too little thrust" if powered else "that is too fast for a glide"
    elif surplus > _MAX_THRUST_GAP:
        cause = "it gains speed with its engines at idle"
    else:
        return condition
    raise InputError(rig.source, "", f"cannot be trimmed at {airspeed:g} m/s: {cause}")


def _surplus(rig: Rig, condition: Condition) -> float:
    """The acceleration along the path, in g."""
    forward, _, down = rig.accelerations()[:3]
    return float(forward * math.cos(condition.alpha) + down * math.sin(condition.alpha)) / GRAVITY


def _find_throttle(rig: Rig, condition: Condition) -> tuple[Condition, float]:
    """The secant method, within the bracket found so far."""
    low, high, slope = -1e-9, 1 + 1e-9, 0.3
    last: tuple[float, float] | None = None
    for _ in range(10):
        condition, _ = _balance(rig, condition)
        rig.soak(condition)
        throttle, surplus = condition.throttle, _surplus(rig, condition)
        if last is not None and throttle != last[0]:
            slope = max((surplus - last[1]) / (throttle - last[0]), 0.02)
        wanted = min(max(throttle - surplus / slope, 0.0), 1.0)
        if last is not None:
            # The first balance was made before the engines had settled, so it brackets nothing.
            if abs(surplus) < 1e-3 or wanted == throttle:
                break
            low, high = (low, throttle) if surplus > 0 else (throttle, high)
        last = throttle, surplus
        condition = replace(condition, throttle=wanted if low < wanted < high else (low + high) / 2)
    return condition, surplus


def _find_glide(rig: Rig, condition: Condition) -> tuple[Condition, float]:
    for _ in range(10):
        condition, _ = _balance(rig, condition)
        surplus = _surplus(rig, condition)
        if abs(surplus) < 1e-5:
            break
        path = min(max(condition.pitch - condition.alpha + surplus, -0.5), 0.0)
        condition = replace(condition, pitch=condition.alpha + path)
    return condition, surplus


def _balance(rig: Rig, start: Condition, offset: Array | float = 0.0) -> tuple[Condition, float]:
    """Null all accelerations but that along the path.

    Returns the condition, in which the rig is left, and the acceleration that remains, in g.
    """
    path = start.pitch - start.alpha
    arm = rig.fdm["metrics/cbarw-ft"] * FOOT
    free = [index for index, surface in enumerate(rig.surfaces) if surface.trims]

    def condition_at(unknowns: Array) -> Condition:
        alpha, beta, roll, *solved = unknowns.tolist()
        commands = list(start.commands)
        for index, command in zip(free, solved, strict=True):
            commands[index] = command
        roll = roll if rig.most_bank else 0.0
        angles = {"alpha": alpha, "beta": beta, "pitch": alpha + path, "roll": roll}
        return replace(start, **angles, commands=tuple(commands))

    def residual(unknowns: Array) -> Array:
        rig.place(condition_at(unknowns))
        forward, side, down, *angular = rig.accelerations() + offset
        normal = down * math.cos(unknowns[0]) - forward * math.sin(unknowns[0])
        return np.array([value / GRAVITY for value in (side, normal, *np.multiply(arm, angular))])

    least, most = zip(*(rig.surfaces[index].command_range for index in free), strict=True)
    lowest = np.array([ALPHA_RANGE[0], -MAX_SIDESLIP, -rig.most_bank, *least])
    highest = np.array([ALPHA_RANGE[1], MAX_SIDESLIP, rig.most_bank, *most])
    first = np.array(
        [start.alpha, start.beta, start.roll, *(start.commands[index] for index in free)]
    )
    unknowns = solve_trim(residual, first, lowest, highest, tolerance=1e-4)
    return condition_at(unknowns), float(np.linalg.norm(residual(unknowns)))


def linearise(rig: Rig, trim: Condition, names: Sequence[str]) -> dict[str, Any]:
    """Nondimensional derivatives of the body-axis loads about the centre of gravity.

    The loads include the engines', at constant propeller speed. The rates of alpha and beta
    follow the motion, as in JSBSim's own state-space model, so their terms are folded into the
    others: Cm_q stands for Cm_q + Cm_alphadot. Derivatives are with respect to where the surfaces
    really are, which takes a model's own dampers out of them.
    """
    truth = describe_derivatives(rig.derivatives(trim), names)
    rig.place(trim, passes=4)
    return truth | {"trim": trim.describe(names, rig.deflections())}
