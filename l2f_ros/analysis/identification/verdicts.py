"""Which derivatives the logs identify, and why the others are withheld."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from l2f_ros.analysis.identification.linearisation import Roots
from l2f_ros.analysis.identification.unknowns import Unknowns
from l2f_ros.core.signals import COEFFICIENTS, MOTION_VARIABLES, Array
from l2f_ros.dynamics.axes import DAMPING, STIFFNESS
from l2f_ros.modeling.evidence import SURE

_INFORMED = 0.55  # of the prior's spread: a greater error is mostly the prior's own
_NEGLIGIBLE = 0.25  # of that spread: a side effect with a smaller error needs no sign
_CORRELATED = 0.9  # between the errors of two derivatives of one coefficient
_POOR_FIT = 0.5  # R^2


@dataclass(frozen=True)
class Verdicts:
    """Both mappings are by (coefficient, variable), and hold what is not identified."""

    identified: NDArray[np.bool_]
    reasons: dict[tuple[str, str], str]
    withheld: dict[tuple[str, str], tuple[float, float]]


def judge_derivatives(
    unknowns: Unknowns, found: Array, roots: Roots, r_squared: Array, missing: Mapping[str, str]
) -> Verdicts:
    """`found` (6, variables) are the derivatives.

    One is identified when its sign is sure, or it is a side effect that is surely small.
    """
    pool, root = unknowns.pool, roots.derivatives
    sigmas, near = np.linalg.norm(root, axis=2), np.linalg.norm(roots.near, axis=2)
    fitted = np.take_along_axis(unknowns.fitted, pool.linear_places, axis=1)
    main = np.zeros(found.shape, bool)
    main[STIFFNESS] = main[DAMPING] = main[1, 1] = main[2, 0] = True
    main[3:, len(MOTION_VARIABLES) :] = unknowns.aircraft.moments() != 0
    informed = near < _INFORMED * np.maximum(pool.linear_spread, 0.5 * np.abs(found))
    small = ~main & (sigmas < _NEGLIGIBLE * pool.linear_spread)
    sure = informed & ((np.abs(found) > np.maximum(SURE * near, 2 * sigmas)) | small)
    guessed = (np.arange(len(found)) == 0)[:, None] & (not unknowns.sensors.vane(False))
    identified = fitted & sure & pool.plausible(found) & ~guessed

    units = root / (sigmas[:, :, None] + 1e-300)
    correlations = np.abs(units @ units.transpose(0, 2, 1)) - np.eye(found.shape[1])
    still = np.isin(pool.linear_variables, list(unknowns.sensors.still))
    cases = {
        "no excitation": still | ~fitted.any(axis=1, keepdims=True),
        "not selected": ~fitted,
        "needs a vane": guessed & fitted,
        "implausible value": ~pool.plausible(found),
        "correlated inputs": correlations.max(axis=2) > _CORRELATED,
        "poor fit": np.broadcast_to(r_squared[:, None] < _POOR_FIT, found.shape),
    }
    why = np.select(list(cases.values()), list(cases), "no excitation")
    reasons, withheld = {}, {}
    for row, coefficient in enumerate(COEFFICIENTS):
        for column, variable in enumerate(pool.linear_variables):
            key, place = (coefficient, variable), (row, column)
            if absent := missing.get(coefficient) or missing.get(variable):
                identified[place], reasons[key] = False, absent
            elif not identified[place]:
                reasons[key] = str(why[place])
                if fitted[place]:
                    withheld[key] = float(found[place]), float(sigmas[place])
    return Verdicts(identified, reasons, withheld)
