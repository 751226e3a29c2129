"""Why a derivative of a log is not identified, and what the data would have said of it."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from l2f_ros.core.signals import COEFFICIENTS, MOTION_VARIABLES, Model
from l2f_ros.modeling.estimator import Estimate, Estimator

_LEAST_DEFLECTION = 0.002  # rad rms, filtered: a surface that moves less is only being trimmed
_POOR_FIT = 0.5  # R^2
_WEAK = 0.1  # of the prior's spread: the error that a variable's own motion would leave


@dataclass(frozen=True)
class Verdicts:
    """Both mappings are by (coefficient, variable), and hold what is not identified."""

    model: Model
    reasons: dict[tuple[str, str], str]
    withheld: dict[tuple[str, str], tuple[float, float]]


def judge_derivatives(
    estimator: Estimator, estimate: Estimate, model: Model, missing: Mapping[str, str]
) -> Verdicts:
    """Withdraw from `model` what the logs lack or did not move, and give each unknown a reason."""
    pool, root, count = estimator.pool, estimator.factor.root(), len(MOTION_VARIABLES)
    samples = max(estimator.factor.samples, 1.0)
    sizes = np.sqrt((root[1:] ** 2).sum(axis=0) / samples) + 1e-30
    motion = sizes[estimator.columns.of(*model.variables)]
    r_squared = estimator.residuals(estimate.parameters)[1]
    errors = sizes[estimator.columns.coefficients] * np.sqrt(1 - r_squared)
    alone = errors[:, None] / motion / np.sqrt(samples * (estimator.rows.taps**2).sum())
    weak = alone > _WEAK * pool.linear_spread
    for plane, fit in zip(estimator.planes, estimate.fits, strict=True):
        r_squared[plane.equations] = fit.r_squared
    still = np.zeros(weak.shape, bool)
    still[:, count:] = motion[count:] < _LEAST_DEFLECTION
    for plane, seen in zip(estimator.planes, estimate.observations, strict=True):
        unmoved = seen.deflections() < _LEAST_DEFLECTION
        still[plane.equations[:, None], count + plane.effectors] = unmoved
        still[plane.equations] |= unmoved.all()
    slopes = pool.linearise(estimator.conditions.mean)[1]
    found = (slopes @ estimate.parameters[:, :, None])[:, :, 0]
    chosen, sigmas = (
        np.take_along_axis(each, pool.linear_places, axis=1)
        for each in (estimate.chosen, estimate.sigmas)
    )
    cases = {
        "no excitation": still,
        "poor fit": np.broadcast_to(r_squared[:, None] < _POOR_FIT, still.shape),
        "not selected": np.logical_not(chosen),
        "implausible value": ~pool.plausible(found),
        "correlated inputs": ~weak,
    }
    why = np.select(list(cases.values()), list(cases), "no excitation")

    identified = model.identified * ~still
    fitted = [plane.variables for plane in estimator.planes]
    reasons, withheld = {}, {}
    for row, coefficient in enumerate(COEFFICIENTS):
        for column, variable in enumerate(model.variables):
            key, place = (coefficient, variable), (row, column)
            if absent := missing.get(coefficient) or missing.get(variable):
                identified[place], reasons[key] = 0.0, absent
            elif not identified[place]:
                reasons[key] = str(why[place])
                if column in fitted[row % 2] and not still[place]:
                    withheld[key] = float(found[place]), float(sigmas[place])
    return Verdicts(dataclasses.replace(model, identified=identified), reasons, withheld)
