"""A learned model as six sums of products, which stay sane outside the range of the data.

Each coefficient is its linearisation, plus the curvature of the global model's other terms. The
curvature stops growing where the data end, so beyond them the model goes on in a straight line.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

from l2f_ros.analysis.export.polar import measured_polar
from l2f_ros.analysis.identification.learned import Learned
from l2f_ros.analysis.performance.model import Performance
from l2f_ros.core.signals import COEFFICIENTS, GRAVITY
from l2f_ros.dynamics.trim import USUAL_DRAG, thrust_terms
from l2f_ros.modeling.terms import Term, parse_term, term_slope
from l2f_ros.modeling.unsteady import UNSTEADY_VARIABLES

HELD = "held-"
"""Before a variable's name: that variable, kept within the range of the data."""
_USUAL_THROTTLE = 0.5
_THRUST_TERMS = (("thrust",), ("throttle", "thrust"))


@dataclass(frozen=True)
class Aerodynamics:
    """Each coefficient is the sum of each parameter times the product of its term's factors."""

    sums: dict[str, dict[Term, float]]
    ranges: dict[str, tuple[float, float]]  # of the variables that are held
    thrust: tuple[float, float]  # over weight, per throttle and per throttle squared
    polar: Performance | None = None  # if it was measured, it replaces CX and the thrust


def steady_point(learned: Learned) -> dict[str, float]:
    """The model's operating point, with the other variables as they are in level flight."""
    flown, aircraft, model = learned.flown, learned.aircraft, learned.model
    weight = (
        aircraft.mass * GRAVITY / (0.5 * flown.density * flown.airspeed**2 * aircraft.wing_area)
    )
    throttle = _USUAL_THROTTLE if flown.throttle is None else flown.throttle
    point = dict(zip(model.variables, model.operating_point, strict=True))
    return point | {"weight": weight, "throttle": throttle, "thrust": throttle * weight}


def aerodynamics(learned: Learned) -> Aerodynamics:
    """At the operating point, the slopes are exactly the model's derivatives."""
    model, point = learned.model, steady_point(learned)
    thrust = thrust_terms(model) if learned.aircraft.powered else None
    sums: list[dict[Term, float]] = [defaultdict(float) for _ in COEFFICIENTS]
    for row, name, value in zip(
        model.term_coefficients, model.term_names, model.term_values, strict=True
    ):
        term = parse_term(name)
        if {*term} & {*UNSTEADY_VARIABLES} or (row == 0 and thrust and term in _THRUST_TERMS):
            continue
        if len(term) == 1 and term[0] in model.variables:
            sums[row][()] += value * point[term[0]]
            continue
        sums[row][tuple(HELD + f if f in model.variables else f for f in term)] += value
        for variable in model.variables:
            if slope := value * term_slope(term, point, variable):
                sums[row][(HELD + variable,)] -= slope
                sums[row][()] += slope * point[variable]
    for row, total in enumerate(sums):
        if row not in model.term_coefficients:
            total[()] += model.values[row]
        for variable, slope in zip(model.variables, model.derivatives[row].tolist(), strict=True):
            total[(variable,)] += slope
            total[()] -= slope * point[variable]
    if thrust is None and learned.aircraft.powered:
        # The data hold thrust less drag. Any part of that may be called thrust.
        thrust = _thrust_from_slope(max(point["throttle"], 0.2), learned.flown.thrust_slope)
        sums[0][()] -= (thrust[0] + thrust[1] * point["throttle"]) * point["thrust"]
    ranges = {}
    for name in model.variables:
        bounds = (*learned.coverage.get(name, ()), point[name])
        # The margin keeps the operating point off the corner that holding makes.
        margin = 0.05 * (max(bounds) - min(bounds))
        ranges[name] = min(*bounds, point[name] - margin), max(*bounds, point[name] + margin)
    return Aerodynamics(
        {
            name: {term: value for term, value in total.items() if value or not term}
            for name, total in zip(COEFFICIENTS, sums, strict=True)
        },
        ranges,
        thrust or (0.0, 0.0),
        measured_polar(learned),
    )


def _thrust_from_slope(throttle: float, slope: float | None) -> tuple[float, float]:
    """The parabola through zero that balances a usual drag, with the slope that was measured."""
    if slope is None or slope * throttle < USUAL_DRAG:
        return slope or USUAL_DRAG / throttle, 0.0
    squared = (slope * throttle - USUAL_DRAG) / throttle**2
    return slope - 2 * squared * throttle, squared
