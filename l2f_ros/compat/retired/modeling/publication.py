"""From the latest fit to the model that is flown, which must never hold a wild number."""

from __future__ import annotations

import dataclasses

import numpy as np

from l2f_ros.compat.retired.modeling.linearisation import Linearisation
from l2f_ros.compat.retired.modeling.regression import GlobalRegression
from l2f_ros.core.signals import COEFFICIENTS, MOTION_VARIABLES, Array, Channel, Model
from l2f_ros.dynamics.axes import DAMPING
from l2f_ros.modeling.terms import term_name

_LARGEST_VALUES = np.array([5.0, 5.0, 10.0, 1.0, 5.0, 1.0])
_LARGEST_DEVIATION = 25.0  # of the prior's standard deviations
_SETTLING_SAMPLES = 75
_FAST_AXIS_ERROR = 0.1  # the relative error of scale from which an axis waits all of them
_LEAST_R_SQUARED = 0.65
# Of the prior's, for roll, pitch and yaw. A rudder may well be weak.
_COLLAPSED_CONTROL, _COLLAPSED_DAMPING = np.array([0.25, 0.1, 0.0]), 0.3

_Term = tuple[int, str, float, float]


class Publisher:
    """Blends each derivative from its last trusted value, at first the prior's, to the fit's.

    A coefficient whose fit is not finite, or is beyond any aircraft, keeps its last good model.
    """

    def __init__(self, regression: GlobalRegression, *, in_flight: bool = True) -> None:
        self._in_flight = in_flight
        self._regression = regression
        pool = regression.pool
        self._names = np.array(
            [[term_name(t or ()) for t in terms] for terms in pool.terms], object
        )
        values, linear = regression.linearise(regression.conditions.point)
        self._prior = self._trusted = linear.derivatives
        self._terms: list[_Term] = []
        self.plausible = True
        """Whether all of the last fit was."""
        self.model = Model(
            variables=pool.linear_variables,
            operating_point=tuple(
                regression.conditions.point[: len(pool.linear_variables)].tolist()
            ),
            values=tuple(values.tolist()),
            derivatives=linear.derivatives,
            sigmas=regression.pool.linear_spread,
            identified=np.zeros_like(linear.derivatives),
            r_squared=(0.0,) * len(COEFFICIENTS),
        )

    def update(self, point: Array) -> Model:
        """The model at `point`, with the fields that belong to the message left unset."""
        regression, last = self._regression, self.model
        values, linear = regression.linearise(point)
        point = point[: len(last.variables)]
        trust, spread, r_squared = (
            linear.trust,
            regression.pool.linear_spread,
            regression.fit.r_squared,
        )
        if self._in_flight and regression.estimated & Channel.SURFACES.value:
            trust[3:] *= self._timing_confidence(linear)[:, None]
        derivatives = self._trusted + trust * (linear.derivatives - self._trusted)
        sigmas = np.maximum(linear.sigmas, (1 - trust) * spread)
        inertia_error = regression.settings.inertia_uncertainty * derivatives[3:]
        sigmas[3:] = np.hypot(sigmas[3:], inertia_error)
        identified = (trust >= 1).astype(float)
        within = np.abs(derivatives - self._prior) < _LARGEST_DEVIATION * spread
        good = (within & np.isfinite(sigmas)).all(axis=1) & (np.abs(values) < _LARGEST_VALUES)
        self.plausible = bool(good.all())
        terms = self._list_terms()
        if not self.plausible:
            kept = [term for term in self._terms if not good[term[0]]]
            terms = sorted(kept + [term for term in terms if good[term[0]]], key=lambda t: t[0])
            carried = np.array(last.values) + last.derivatives @ (point - last.operating_point)
            values = np.where(good, values, carried)
            r_squared = np.where(good, r_squared, last.r_squared)
            derivatives[~good] = last.derivatives[~good]
            sigmas[~good] = last.sigmas[~good]
            identified[~good] = last.identified[~good]
        self._trusted = np.where(identified > 0, derivatives, self._trusted)
        self._terms = terms
        rows, names, parameters, errors = zip(*terms, strict=True) if terms else ((),) * 4
        self.model = dataclasses.replace(
            last,
            samples=regression.conditions.samples,
            operating_point=tuple(point.tolist()),
            values=tuple(values.tolist()),
            derivatives=derivatives,
            sigmas=sigmas,
            identified=identified,
            r_squared=tuple(r_squared.tolist()),
            term_coefficients=rows,
            term_names=names,
            term_values=parameters,
            term_sigmas=errors,
            changes=regression.changes,
        )
        return self.model

    def _timing_confidence(self, linear: Linearisation) -> Array:
        """For each moment, 0 to 1: how far to fly on a fit whose surface positions are estimated.

        Until the servo's lag is known, a fast axis can seem to move before its surface does. The
        fit is then poor, or has lost or reversed both its damping and its control.
        """
        fit, derivatives = self._regression.fit, linear.derivatives
        fast = np.minimum(linear.evidence.scale_variance[DAMPING] / _FAST_AXIS_ERROR**2, 1.0)
        settled = self._regression.conditions.samples / (fast * _SETTLING_SAMPLES) - 1
        fitted = (fit.r_squared[3:] - _LEAST_R_SQUARED) / 0.1
        controls = np.s_[3:, len(MOTION_VARIABLES) :]
        guess = self._prior[controls]
        control = (derivatives[controls] * guess).sum(axis=1) / ((guess**2).sum(axis=1) + 1e-30)
        damping = derivatives[DAMPING] / self._prior[DAMPING]
        inverted = (control < _COLLAPSED_CONTROL) & (damping < _COLLAPSED_DAMPING)
        return np.asarray(np.clip(np.minimum(settled, fitted), 0, 1) * ~inverted)

    def _list_terms(self) -> list[_Term]:
        """The chosen terms, and those that an earlier model put in and the data left alone."""
        fit, spread = self._regression.fit, self._regression.pool.spread
        selection = fit.selection
        sigmas = spread.copy()
        rows, slots = np.nonzero(selection.active)
        variances = np.abs(fit.covariance[rows, slots, slots])
        sigmas[rows, selection.places[rows, slots]] *= np.sqrt(variances)
        listed = np.nonzero(fit.parameters)
        values = fit.parameters[listed] * spread[listed]
        names = self._names[listed].tolist()
        return list(
            zip(listed[0].tolist(), names, values.tolist(), sigmas[listed].tolist(), strict=True)
        )
