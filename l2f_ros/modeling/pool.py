"""The candidate regressors of each coefficient, with what is believed of their parameters."""

from __future__ import annotations

import itertools
import math
from collections.abc import Container

import numpy as np
from numpy.typing import NDArray

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.parameters import FieldError
from l2f_ros.core.signals import COEFFICIENTS, Array
from l2f_ros.modeling.coefficients import AUXILIARY_VARIABLES, variable_names
from l2f_ros.modeling.prior import TRIM_ALPHA, TRIM_VALUES, prior_derivatives
from l2f_ros.modeling.settings import ModelingSettings
from l2f_ros.modeling.terms import (
    MAX_FACTORS,
    Term,
    knot_of,
    parse_term,
    product,
    spline,
    term_name,
)

MAX_CANDIDATES = 200
LATERAL = ("CY", "Cl", "Cn")

TYPICAL_COEFFICIENTS = np.array([0.1, 0.05, 0.3, 0.02, 0.1, 0.01])
_TYPICAL_VARIABLES = {"p": 0.03, "q": 0.005, "r": 0.02, "alpha_dot": 0.005}
_TYPICAL_VARIABLES |= {
    "q_gust": 0.005,
    "r_gust": 0.02,
    "thrust": 0.3,
    "throttle": 0.5,
    "weight": 0.3,
}
_LARGEST_DEVIATION = 25.0  # of the prior's standard deviations
_TYPICAL_ANGLE = 0.1
_TYPICAL_SPLINE = 0.025


class Pool:
    """Six lists of candidates, padded with None to one width so that they are solved together.

    The first `core` of each are the bias and the linear terms of its own plane of motion, which
    every model keeps. `mean` and `spread`, shape (6, width), are the prior of the parameters.
    Raises FieldError for a term that names a variable which the aircraft lacks.
    """

    def __init__(self, aircraft: Aircraft, settings: ModelingSettings) -> None:
        self.variables = variable_names(aircraft)
        self.linear_variables = self.variables[: -len(AUXILIARY_VARIABLES)]
        lists = [_candidates(aircraft, settings, name) for name in COEFFICIENTS]
        self.core = max(len(core) for core, _ in lists)
        self.width = self.core + max(len(rest) for _, rest in lists)
        if self.width > MAX_CANDIDATES:
            cause = f"gives {self.width} candidates, and the limit is {MAX_CANDIDATES}"
            raise FieldError("modeling.order", cause)
        self.terms = [
            _padded(core, self.core) + _padded(rest, self.width - self.core) for core, rest in lists
        ]
        self._index_factors()
        listed = [term for terms in self.terms for term in terms]
        self.distinct = list(dict.fromkeys(term for term in listed if term is not None))
        """Every candidate once, the bias first. `columns` (6, width) says where each one is."""
        self.columns = np.reshape([self.distinct.index(term or ()) for term in listed], (6, -1))
        self.real = np.reshape([term is not None for term in listed], (6, -1))
        places = [listed.index(term) for term in self.distinct]
        self._distinct_index = self._index.reshape(MAX_FACTORS, -1)[:, places]
        self._above: list[bool] | None = None  # the knots passed when these slopes were taken:
        self._factor_slopes = np.zeros(0)
        self._set_prior(aircraft, settings)
        self.linear_places = np.array(
            [[terms.index((name,)) for name in self.linear_variables] for terms in self.terms]
        )
        self.linear_spread: Array = np.take_along_axis(self.spread, self.linear_places, axis=1)

    def plausible(self, derivatives: Array) -> NDArray[np.bool_]:
        """Which derivatives (6, linear variables) some aircraft could have."""
        prior = np.take_along_axis(self.mean, self.linear_places, axis=1)
        return np.asarray(np.abs(derivatives - prior) < _LARGEST_DEVIATION * self.linear_spread)

    def marks(self, names: Container[str]) -> Array:
        """1 for each core term that has one of these names, else 0: shape (6, core)."""
        cores = [terms[: self.core] for terms in self.terms]
        return np.array(
            [[t is not None and term_name(t) in names for t in c] for c in cores], float
        )

    def regressors(self, variables: Array) -> Array:
        """Every candidate at each row of `variables` (n, variables): shape (6, n, width)."""
        first, second, third = self._factors(variables).T[self._index]
        regressors: Array = (first * second * third).transpose(0, 2, 1)
        return regressors

    def evaluate(self, variables: Array) -> Array:
        """The `distinct` candidates at each row of `variables`: shape (n, candidates)."""
        first, second, third = self._factors(variables).T[self._distinct_index]
        return np.asarray(first * second * third).T

    def by_column(self, parameters: Array) -> Array:
        """Parameters (6, width) of the pool as weights (6, candidates) on the columns of a row."""
        weights = np.zeros((len(parameters), len(self.distinct)))
        rows, places = np.nonzero(self.real)
        weights[rows, self.columns[rows, places]] = parameters[rows, places]
        return weights

    def linearise(self, point: Array) -> tuple[Array, Array]:
        """The candidates (6, width) at one point, and their slopes (6, linear variables, width)."""
        factors = self._factors(point[None])[0]
        first, second, third = factors[self._index]
        others = np.array([second * third, first * third, first * second])
        above = (point[0] > self._knots).tolist()
        if above != self._above:
            self._above = above
            self._slopes[len(factors) - len(above) :, 0] = above
            self._factor_slopes = self._slopes[self._index].transpose(0, 1, 3, 2).copy()
        return first * others[0], (self._factor_slopes * others[:, :, None]).sum(axis=0)

    def _factors(self, variables: Array) -> Array:
        """Columns: zero, one, the variables, the splines."""
        factors = np.zeros((len(variables), len(self._slopes)))
        end = 2 + len(self.variables)
        factors[:, 1] = 1.0
        factors[:, 2:end] = variables
        factors[:, end:] = np.maximum(variables[:, :1] - self._knots, 0.0)
        return factors

    def _index_factors(self) -> None:
        used = {factor for terms in self.terms for term in terms for factor in term or ()}
        splines = sorted(used - set(self.variables))
        self._knots = np.array([knot_of(name) for name in splines], dtype=float)
        column = {name: i for i, name in enumerate([*self.variables, *splines], start=2)}
        self._index = np.zeros((MAX_FACTORS, len(COEFFICIENTS), self.width), dtype=np.intp)
        for row, terms in enumerate(self.terms):
            for place, term in enumerate(terms):
                if term is not None:
                    ones = [1] * (MAX_FACTORS - len(term))
                    self._index[:, row, place] = [column[factor] for factor in term] + ones
        self._slopes = np.eye(2 + len(column), len(self.linear_variables), k=-2)

    def _set_prior(self, aircraft: Aircraft, settings: ModelingSettings) -> None:
        derivatives, spreads = prior_derivatives(aircraft)
        derivatives[3:, :2] *= settings.prior_scale.stability
        derivatives[3:, 2:5] *= settings.prior_scale.damping
        derivatives[3:, 5:] *= settings.prior_scale.control
        self.mean = np.zeros((len(COEFFICIENTS), self.width))
        self.spread = np.ones_like(self.mean)
        for row, terms in enumerate(self.terms):
            self.mean[row, 0] = TRIM_VALUES[row] - TRIM_ALPHA * derivatives[row, 0]
            self.spread[row, 0] = 10 * TYPICAL_COEFFICIENTS[row]
            for place, term in enumerate(terms):
                if term and len(term) == 1 and term[0] in self.linear_variables:
                    variable = self.variables.index(term[0])
                    self.mean[row, place] = derivatives[row, variable]
                    self.spread[row, place] = spreads[row, variable]
                elif term:
                    size = math.prod(map(_typical_size, term))
                    self.spread[row, place] = 0.5 * TYPICAL_COEFFICIENTS[row] / size
        for known in settings.prior:
            row = COEFFICIENTS.index(known.coefficient)
            place = self.terms[row].index(parse_term(known.term))
            self.mean[row, place] = known.value
            # An earlier flight is good evidence, but the aircraft may have changed since.
            generic = self.spread[row, place]
            self.spread[row, place] = np.clip(3 * known.sigma, 0.5 * generic, generic)


def _candidates(
    aircraft: Aircraft, settings: ModelingSettings, coefficient: str
) -> tuple[list[Term], list[Term]]:
    """The terms that a coefficient's model always has, and those that it may gain.

    Products respect the aircraft's symmetry: a lateral coefficient is odd in the lateral
    variables and a longitudinal one is even. Any variable may enter linearly.
    """
    effectors = aircraft.effectors
    longitudinal = ["alpha", "q", *(e.name for e in effectors if e.pitch or not (e.roll or e.yaw))]
    lateral = ["beta", "p", "r", *(e.name for e in effectors if e.roll or e.yaw or not e.pitch)]
    own = lateral if coefficient in LATERAL else longitudinal
    core: list[Term] = [(), *((name,) for name in own)]
    rest: list[Term] = [(name,) for name in [*longitudinal, *lateral, "thrust"]]
    splines = [spline(knot) for knot in sorted(settings.knots)]
    if coefficient not in LATERAL:
        rest += [(name,) for name in [*splines, "alpha_dot", "q_gust"]]
    else:
        rest += [("r_gust",)]
    if coefficient == "Cm":
        # A moment due to the rate of alpha feels gravity bend the flight path.
        core += [("q_gust",), ("weight",)]
    if settings.order >= 2:
        rest += [product("alpha", name) for name in own]
        if coefficient in LATERAL:
            rest += [product(name, "p") for name in splines[-6::2]]
            rest += [product("beta", "beta")]
        else:
            rest += [product(name, name) for name in ["beta", *own[2:]]]
            rest += [product("thrust", "throttle")]
    if settings.order >= 3:
        rest += [product(name, name, name) for name in own]
        for flow, name in itertools.product(["alpha", "beta"], own):
            rest.append(product(flow, flow, name))
        other = longitudinal if coefficient in LATERAL else lateral
        rest += [product("alpha", "beta", name) for name in other]
        rest += [product("beta", name) for name in other]
    asked = [("extra_terms", name) for name in settings.extra_terms]
    asked += [("prior", known.term) for known in settings.prior if known.coefficient == coefficient]
    rest += [_known_term(aircraft, field, name) for field, name in asked]
    return core, [term for term in dict.fromkeys(rest) if term not in core]


def _known_term(aircraft: Aircraft, field: str, name: str) -> Term:
    term, variables = parse_term(name), variable_names(aircraft)
    for factor in term:
        if factor not in variables and knot_of(factor) is None:
            cause = f"'{factor}' is not a variable of this aircraft: {', '.join(variables)}"
            raise FieldError(f"modeling.{field}", cause)
    return term


def _padded(terms: list[Term], width: int) -> list[Term | None]:
    return [*terms, *[None] * (width - len(terms))]


def _typical_size(factor: str) -> float:
    if knot_of(factor) is not None:
        return _TYPICAL_SPLINE
    return _TYPICAL_VARIABLES.get(factor, _TYPICAL_ANGLE)
