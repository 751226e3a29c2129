"""From a model of the airspeed as it was read to one of the true airspeed.

A pitot's scale shows only in turns, often after the test inputs have rested. So it is applied to
the model and not to the samples. What the aircraft is said to do stays the same: a coefficient
grows by the square of the scale, just as the dynamic pressure falls by it.
"""

from __future__ import annotations

import dataclasses
import functools

import numpy as np
from numpy.typing import NDArray

from l2f_ros.core.signals import Array, Model
from l2f_ros.modeling.terms import parse_term
from l2f_ros.modeling.unsteady import UNSTEADY_VARIABLES

_POWERS = dict.fromkeys(("p", "q", "r", *UNSTEADY_VARIABLES), 1) | {"thrust": 2, "weight": 2}
"""Of the airspeed, by which each variable is divided."""
_AXIS_POWERS = np.array([2, 1, 2, 0])  # of stiffness, damping, control power and lag


def calibrated(model: Model, fitted: NDArray[np.bool_], scale: float) -> Model:
    """The model for an airspeed that is the reading over `scale`.

    Only the `fitted` rows (6,) owe anything to the pitot.
    """
    if scale == 1.0:
        return model
    powers = scale_powers(model.variables)
    rows = np.where(fitted, scale, 1.0)
    factors = rows[:, None] ** powers
    terms = rows[list(model.term_coefficients)] ** scale_powers(model.term_names)
    axes = rows[3:, None] ** _AXIS_POWERS
    pairs = (axes[:, None] * axes[..., None]).ravel()
    return dataclasses.replace(
        model,
        operating_point=_times(model.operating_point, scale ** (2 - powers)),
        values=_times(model.values, rows**2),
        derivatives=model.derivatives * factors,
        sigmas=model.sigmas * factors,
        term_values=_times(model.term_values, terms),
        term_sigmas=_times(model.term_sigmas, terms),
        axis_covariances=_times(model.axis_covariances, pairs),
        cancelling_covariances=_times(model.cancelling_covariances, pairs),
    )


@functools.lru_cache(maxsize=8)
def scale_powers(terms: tuple[str, ...]) -> Array:
    """Of the scale, by which the parameter of each term is multiplied."""
    return np.array([2.0 - sum(_POWERS.get(f, 0) for f in parse_term(term)) for term in terms])


def _times(values: tuple[float, ...], factors: Array) -> tuple[float, ...]:
    return tuple((factors * values).tolist())
