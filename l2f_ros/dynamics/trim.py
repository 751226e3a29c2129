"""Steady flight: where a learned model flies level, and the search for the trim of any other."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import GRAVITY, Array, Model

USUAL_DRAG = 0.1  # over weight
_LARGEST_ALPHA = 0.3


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


def level_drag(model: Model, throttle: float) -> float:
    """Drag over weight: the learned thrust at the throttle flown, or else a usual value."""
    linear, squared = thrust_terms(model) or (0.0, 0.0)
    thrust = (linear + squared * throttle) * throttle
    return thrust if thrust > 0 else USUAL_DRAG


def jacobian(function: Callable[[Array], Array], point: Array, steps: Array) -> Array:
    """Central differences, shape (outputs, inputs)."""
    columns = [function(point + step) - function(point - step) for step in np.diag(steps)]
    return np.asarray(np.array(columns).T / (2 * steps))


def solve_trim(
    residual: Callable[[Array], Array],
    start: Array,
    lowest: Array,
    highest: Array,
    tolerance: float,
) -> Array:
    """The unknowns within their bounds that come nearest to nulling `residual`.

    The first of them is the angle of attack. The method is Gauss-Newton with step halving.
    """
    unknowns, error = start, residual(start)
    for _ in range(20):
        if np.linalg.norm(error) < tolerance:
            break
        slopes = jacobian(residual, unknowns, np.full(len(unknowns), 2e-3))
        step = np.linalg.lstsq(slopes, -error, rcond=1e-4)[0]
        step /= max(1.0, abs(step[0]) / 0.08)  # so as not to leap past the stall
        for share in (1.0, 0.5, 0.25, 0.1):
            trial = np.clip(unknowns + share * step, lowest, highest)
            trial_error = residual(trial)
            if np.linalg.norm(trial_error) < 0.99 * np.linalg.norm(error):
                unknowns, error = trial, trial_error
                break
        else:
            break
    return unknowns
