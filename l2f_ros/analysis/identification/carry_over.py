"""A model for a corrected aircraft file.

The flight's accelerations stay what they were. So each coefficient and each variable only changes
its scale, and the result is what the same log would have given with the corrected file.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy import linalg

from l2f_ros.analysis.identification.linear_fit import LinearFit
from l2f_ros.analysis.identification.unknowns import PLAY, TERMS
from l2f_ros.analysis.performance.model import Performance
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import COEFFICIENTS, MOTION_VARIABLES, Array, Model
from l2f_ros.dynamics.axes import DAMPING, STIFFNESS, axis_values
from l2f_ros.modeling.terms import parse_term

_SAME_DRAG = 0.1


class Correction:
    """From `old` to `new`, whose effectors are in one order. `angles` multiply their angles."""

    def __init__(self, old: Aircraft, new: Aircraft, angles: list[float]) -> None:
        self._old, self._new, self._angles = old, new, angles
        self.coefficients: Array = _per_acceleration(new) @ np.linalg.inv(_per_acceleration(old))
        """(6, 6): what turns the old coefficients into the new ones."""
        span, chord, loading = new.span / old.span, new.chord / old.chord, self.coefficients[0, 0]
        self._scales = {"p": span, "r": span, "r_gust": span, "thrust": loading, "weight": loading}
        self._scales |= dict.fromkeys(("q", "q_gust", "alpha_dot"), chord)
        self._scales |= zip(new.effector_names, angles, strict=True)
        self._variables = np.array([self._scale(n) for n in MOTION_VARIABLES + new.effector_names])
        self.factors: Array = self.coefficients.diagonal()[:, None] / self._variables
        """(6, variables): by how much each derivative changes, but for the product of inertia."""

    def _scale(self, *factors: str) -> float:
        return math.prod(self._scales.get(name, 1.0) for name in factors)

    def coverage(self, ranges: dict[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
        """The least and the greatest of each variable."""
        ends = {name: [self._scale(name) * end for end in own] for name, own in ranges.items()}
        return {name: (min(own), max(own)) for name, own in ends.items()}

    def performance(self, fit: Performance | None) -> Performance | None:
        """None if the fit leant on a drag due to lift that the new file does not bear out."""
        old, new = self._old, self._new
        induced = new.mass / old.mass * (old.span / new.span) ** 2
        if fit is None or abs(induced - 1) > _SAME_DRAG or old.powered != new.powered:
            return None
        return fit.rescaled(float(self.coefficients[0, 0]))

    def fit(self, fit: LinearFit) -> LinearFit:
        """With the same responses from the sticks to the rates, at the servos' same outputs."""
        shared = np.eye(TERMS)
        shared[PLAY, PLAY] = np.mean(np.abs(self._angles))
        change = linalg.block_diag(shared, np.kron(self.coefficients, np.diag(1 / self._variables)))
        values, covariance = change @ fit.values, change @ fit.covariance @ change.T
        return replace(fit, aircraft=self._new, values=values, covariance=covariance)

    def model(self, model: Model) -> Model:
        """Its bounds widen if the inertia is less sure than it was, and never narrow."""
        derivatives = self.coefficients @ model.derivatives / self._variables
        doubt = max(self._new.inertia_error**2 - self._old.inertia_error**2, 0.0)
        variances = self.coefficients**2 @ model.sigmas**2 / self._variables**2
        variances[3:] += doubt * derivatives[3:] ** 2
        terms = self._terms(model)
        carried = replace(
            model,
            operating_point=tuple((self._variables * model.operating_point).tolist()),
            values=tuple((self.coefficients @ model.values).tolist()),
            derivatives=derivatives,
            sigmas=np.sqrt(variances),
            term_coefficients=tuple(row for row, _ in terms),
            term_names=tuple(name for _, name in terms),
            term_values=tuple(float(value) for value, _ in terms.values()),
            term_sigmas=tuple(math.sqrt(variance) for _, variance in terms.values()),
        )
        before, after = (
            np.array([axis_values(each, aircraft, axis) for axis in range(3)])
            for each, aircraft in ((model, self._old), (carried, self._new))
        )
        power = np.divide(after[:, 2], before[:, 2], out=np.ones(3), where=before[:, 2] != 0)
        scales = np.column_stack([self.factors[STIFFNESS], self.factors[DAMPING], power, [1] * 3])
        moved = np.column_stack([after, np.zeros(3)])
        for name in ("axis_covariances", "cancelling_covariances"):
            if len(own := getattr(model, name)) == 48:
                own = np.reshape(own, (3, 4, 4)) * scales[:, :, None] * scales[:, None]
                own += doubt * moved[:, :, None] * moved[:, None]
                setattr(carried, name, tuple(own.ravel().tolist()))
        return carried

    def _terms(self, model: Model) -> dict[tuple[int, str], Array]:
        """Each one's value and variance. A product of inertia shares them between Cl and Cn."""
        terms: dict[tuple[int, str], Array] = defaultdict(lambda: np.zeros(2))
        listed = model.term_coefficients, model.term_names, model.term_values, model.term_sigmas
        for source, name, value, sigma in zip(*listed, strict=True):
            for row in range(len(COEFFICIENTS)):
                if abs(share := self.coefficients[row, source]) > 1e-9:
                    share /= self._scale(*parse_term(name))
                    terms[row, name] += share * value, (share * sigma) ** 2
        return terms


def _per_acceleration(aircraft: Aircraft) -> Array:
    """The coefficients (6, 6) for each linear and angular acceleration, at a unit pressure."""
    lengths = np.array([[aircraft.span], [aircraft.chord], [aircraft.span]])
    moments = aircraft.inertia.matrix() / lengths
    return np.asarray(linalg.block_diag(aircraft.mass * np.eye(3), moments) / aircraft.wing_area)
