"""Derivatives as a state-space model about level flight, with its modes and static margin."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import COEFFICIENTS, GRAVITY, MOTION_VARIABLES, Array, Model
from l2f_ros.modeling.terms import Term, knot_of

Response = NDArray[np.complex128]

AXES = ("roll", "pitch", "yaw")
STATES = ("airspeed", "alpha", "q", "theta", "beta", "p", "r", "phi")
LONGITUDINAL, LATERAL = slice(0, 4), slice(4, 8)
RATE_STATES = (5, 2, 6)  # of roll, pitch and yaw
STIFFNESS, DAMPING = ((3, 1), (4, 0), (5, 1)), ((3, 2), (4, 3), (5, 4))
"""Where Cl_beta, Cm_alpha and Cn_beta, and Cl_p, Cm_q and Cn_r, stand among the derivatives."""
USUAL_DRAG = 0.1  # over weight
SEA_LEVEL_DENSITY = 1.225

_LARGEST_ALPHA = 0.3
_DECIDED_BY = {
    "short period": ("Cm_alpha", "Cm_q", "CZ_alpha"),
    "phugoid": ("CX_alpha", "CX_thrust", "CZ_alpha", "Cm_alpha", "Cm_q"),
    "roll": ("Cl_p",),
    "Dutch roll": ("Cn_beta", "Cn_r", "Cl_beta", "Cl_p", "CY_beta"),
    "spiral": ("Cl_beta", "Cl_p", "Cl_r", "Cn_beta", "Cn_r"),
    "roll-spiral": ("Cl_beta", "Cl_p", "Cl_r", "Cn_beta", "Cn_r"),
}


@dataclass(frozen=True)
class Trim:
    """Straight and level flight."""

    airspeed: float  # true, m/s
    density: float
    alpha: float
    drag: float = USUAL_DRAG  # over weight


def level_trim(
    model: Model, aircraft: Aircraft, airspeed: float, density: float, drag: float = USUAL_DRAG
) -> Trim:
    """The angle of attack at which the model's lift carries the weight."""
    lift = aircraft.mass * GRAVITY / (0.5 * density * airspeed**2 * aircraft.wing_area)
    slope = min(float(model.derivatives[2, 0]), -1.0)
    alpha = model.operating_point[0] - (lift + model.values[2]) / slope
    return Trim(airspeed, density, min(max(alpha, -_LARGEST_ALPHA), _LARGEST_ALPHA), drag)


def thrust_terms(model: Model) -> tuple[float, float] | None:
    """a and b of thrust / weight = a throttle + b throttle^2, if the model learned a thrust."""
    terms = {
        name: value
        for row, name, value in zip(
            model.term_coefficients, model.term_names, model.term_values, strict=True
        )
        if row == 0
    }
    linear, squared = terms.get("thrust", 0.0), terms.get("throttle*thrust", 0.0)
    return (linear, squared) if linear + squared > 0 else None


def term_slope(term: Term, point: dict[str, float], variable: str) -> float:
    """Of a term of the global model, at a point."""

    def at(shift: float) -> float:
        moved = point | {variable: point[variable] + shift}
        return math.prod(
            moved.get(f, 0.0) if (knot := knot_of(f)) is None else max(moved["alpha"] - knot, 0.0)
            for f in term
        )

    return (at(1e-6) - at(-1e-6)) / 2e-6


def level_drag(model: Model, throttle: float) -> float:
    """Drag over weight: the learned thrust at the throttle flown, or else a usual value."""
    linear, squared = thrust_terms(model) or (0.0, 0.0)
    thrust = (linear + squared * throttle) * throttle
    return thrust if thrust > 0 else USUAL_DRAG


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


def modes(a: Array) -> dict[str, dict[str, Any]]:
    """The five classical modes by name. A pair of real roots keeps the name of the oscillation."""
    if not np.isfinite(a).all():
        return {}
    pairs, reals = _roots(a[LONGITUDINAL, LONGITUDINAL])
    groups = [*pairs, *(reals[i : i + 2] for i in range(0, len(reals), 2))]
    slow, fast = sorted(groups, key=lambda roots: max(map(abs, roots)))
    found = {"short period": fast, "phugoid": slow}
    pairs, reals = _roots(a[LATERAL, LATERAL])
    if reals:
        found |= {"roll": reals[-1:], "Dutch roll": pairs[0] if pairs else reals[1:3]}
        found["spiral"] = reals[:1]
    else:
        found |= {"Dutch roll": pairs[1], "roll-spiral": pairs[0]}
    return {name: _describe(roots) for name, roots in found.items()}


def _roots(a: Array) -> tuple[list[list[complex]], list[complex]]:
    """The complex pairs and the real roots, the slowest first."""
    roots = sorted(map(complex, np.linalg.eigvals(a)), key=abs)
    return [[r, r.conjugate()] for r in roots if r.imag > 0], [r for r in roots if not r.imag]


def _describe(roots: list[complex]) -> dict[str, Any]:
    slowest = max(root.real for root in roots)
    frequency = damping = None
    if len(roots) == 1:
        frequency = abs(slowest)
    elif (squared := (roots[0] * roots[1]).real) > 0:
        frequency = math.sqrt(squared)
        damping = -sum(roots).real / (2 * frequency)
    return {
        "frequency": frequency,
        "damping": damping,
        "time_constant": -1 / slowest if slowest < 0 else None,
        "time_to_double": math.log(2) / slowest if slowest > 0 else None,
        "poles": [[root.real, root.imag] for root in roots],
    }


def stability(model: Model, aircraft: Aircraft, trim: Trim) -> dict[str, Any]:
    """The modes and the static margin as plain data, each with what it takes from the prior."""
    known = {
        f"{COEFFICIENTS[row]}_{model.variables[column]}"
        for row, column in np.argwhere(model.identified)
    }
    if thrust_terms(model):
        known.add("CX_thrust")
    found = modes(state_space(aircraft, model.derivatives, trim)[0])
    for name, mode in found.items():
        mode["assumed"] = [each for each in _DECIDED_BY[name] if each not in known]
    moment, lift = float(model.derivatives[4, 0]), float(model.derivatives[2, 0]) or math.nan
    return {
        "airspeed": trim.airspeed,
        "density": trim.density,
        "modes": found,
        "static_margin": {
            "value": moment / lift,
            "sigma": math.hypot(model.sigmas[4, 0], model.sigmas[2, 0] * moment / lift) / abs(lift),
            "assumed": [each for each in ("Cm_alpha", "CZ_alpha") if each not in known],
        },
    }
