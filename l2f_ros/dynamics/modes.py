"""The classical modes and the static margin of a learned model."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import COEFFICIENTS, Array, Model
from l2f_ros.dynamics.linear_model import LATERAL, LONGITUDINAL, state_space
from l2f_ros.dynamics.trim import Trim, thrust_terms

_DECIDED_BY = {
    "short period": ("Cm_alpha", "Cm_q", "CZ_alpha"),
    "phugoid": ("CX_alpha", "CX_thrust", "CZ_alpha", "Cm_alpha", "Cm_q"),
    "roll": ("Cl_p",),
    "Dutch roll": ("Cn_beta", "Cn_r", "Cl_beta", "Cl_p", "CY_beta"),
    "spiral": ("Cl_beta", "Cl_p", "Cl_r", "Cn_beta", "Cn_r"),
    "roll-spiral": ("Cl_beta", "Cl_p", "Cl_r", "Cn_beta", "Cn_r"),
}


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
