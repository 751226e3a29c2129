"""One solution of the regression: terms, parameters, fit and covariance."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from l2f_ros.compat.retired.modeling.covariance import coloured_covariance, correlated_products
from l2f_ros.compat.retired.modeling.factor import RecursiveFactor
from l2f_ros.compat.retired.modeling.instruments import caution, instrumental_correction
from l2f_ros.compat.retired.modeling.selection import Selection, select_terms
from l2f_ros.core.filters import clip
from l2f_ros.core.signals import COEFFICIENTS, MOTION_VARIABLES, Array
from l2f_ros.modeling.pool import TYPICAL_COEFFICIENTS, Pool
from l2f_ros.modeling.settings import ModelingSettings

_ROLL, _PITCH = COEFFICIENTS.index("Cl"), COEFFICIENTS.index("Cm")
_EACH = np.arange(len(COEFFICIENTS))[:, None]

# A term must lower the squared error by the greatest of these three:
_OUTPUT_SHARE = 0.25  # of var(z), the usual penalty of the PSE
_SIGNIFICANCE = 20.0  # times what a useless term would, on average
_LEAST_GAIN = 0.03  # of the squared error itself

_GUESSED_VARIANCE = (0.06 * TYPICAL_COEFFICIENTS) ** 2  # of the residual, before there are data
_GUESS_SAMPLES = 50


@dataclass(slots=True)
class Fit:
    """Parameters are in units of their prior spread, so a regressor is x times that spread."""

    selection: Selection
    parameters: Array  # (6, width): the prior where a term was not chosen
    prior: Array  # (6, width)
    covariance: Array  # (6, terms, terms)
    variance: Array  # (6,) of the filtered residual
    r_squared: Array  # (6,)
    ridge: Array  # (6,) the weight of the prior
    samples: Array  # (6,)
    freedom: Array  # (6,) the samples that the parameters have not used up
    energy: Array  # (6, width): each regressor's sum of squares about its mean


class Fitter:
    """Fits one factor again and again as it grows, starting from the parameters `prior`."""

    def __init__(
        self, factor: RecursiveFactor, prior: Array, pool: Pool, settings: ModelingSettings
    ) -> None:
        self._factor, self._prior, self._settings, self._core = factor, prior, settings, pool.core
        self._prior_residual = _residual(prior)
        self._tie = (pool.marks({"q", "q_gust"}) * pool.spread[:, : pool.core])[_PITCH]
        fed_back = {"p", *pool.linear_variables[len(MOTION_VARIABLES) :]}
        self._exogenous = np.array([fed_back.isdisjoint(term or ()) for term in pool.terms[_ROLL]])
        self._variance = _GUESSED_VARIANCE
        # What rests on the lagged products is worked out again only when they have changed.
        self._folds, self._products = -1, np.zeros(0)
        self._roll_places: list[int] = []
        self._roll_correction = (np.zeros(0), np.zeros(0))

    def fit(self, colour: Array, has_vane: bool) -> Fit:
        """Choose the terms and fit them. `colour` (6,) rows make one independent sample."""
        factor = self._factor
        samples = np.maximum(factor.samples, 1e-9)
        gram = factor.gram.copy()
        squares = np.einsum("cii->ci", gram)
        energy = np.maximum(squares - gram[:, 0] ** 2 / (squares[:, :1] + 1e-300), 1e-30)
        ridge = np.maximum(colour * self._variance, 1e-13 * squares.max(axis=1))
        chance = np.maximum(_SIGNIFICANCE * ridge, _LEAST_GAIN * samples * self._variance)
        penalty = np.maximum(_OUTPUT_SHARE * energy[:, -1] / samples, chance)
        # The regression is of what the prior leaves unexplained.
        gram[:, -1] = gram[:, :, -1] = (factor.gram @ self._prior_residual)[:, :, 0]
        penalty *= self._settings.penalty
        selection = select_terms(gram, ridge, penalty, self._core, self._settings.max_terms)
        self._tie_gust_to_damping(selection, float(ridge[_PITCH]), has_vane)
        parameters = self._prior.copy()
        np.add.at(parameters, (_EACH, selection.places), selection.parameters)

        residual = _residual(parameters)
        squared_error = ((factor.root @ residual) ** 2).sum(axis=(1, 2))
        r_squared = np.maximum(1 - squared_error / energy[:, -1], 0.0) * (energy[:, -1] > 1e-20)
        terms = selection.active.sum(axis=1) - ridge * np.einsum("cii->c", selection.dispersion)
        freedom = np.maximum(samples - colour * terms, 0.1 * samples)
        guess = colour / (1 + (samples / _GUESS_SAMPLES) ** 2)
        variance = (squared_error + guess * _GUESSED_VARIANCE) / (0.5 * (samples + freedom) + guess)
        self._variance = variance

        if self._folds != factor.folds:
            self._folds, self._roll_places = factor.folds, []
            folded = np.maximum(factor.folded_samples, 1e-9)[:, None, None]
            self._products = correlated_products(factor.lagged, residual) / folded
        covariance = coloured_covariance(self._products, selection, variance * samples, ridge)
        fit = Fit(
            selection,
            parameters,
            self._prior,
            covariance,
            variance,
            r_squared,
            ridge,
            samples,
            freedom,
            energy[:, :-1],
        )
        self._correct_roll(fit, residual[_ROLL, :, 0])
        return fit

    def _tie_gust_to_damping(self, selection: Selection, ridge: float, has_vane: bool) -> None:
        """Impose Cm_q_gust = -Cm_q as far as the data have tested it and agree.

        Damping should answer the pitch rate relative to the air. Where it does, that is one
        parameter fewer, and the one that tells alpha_dot from q. In calm air q_gust is only the
        vane's error. With no vane there is nothing to test, and the tie is always imposed.
        """
        tie, core = self._tie, self._core
        parameters, dispersion = selection.parameters[_PITCH], selection.dispersion[_PITCH]
        parts = (tie * (self._prior[_PITCH, :core] + parameters[:core])).tolist()
        direction = dispersion[:, :core] @ tie
        length = float(direction[:core] @ tie)
        gap, sigma = sum(parts), math.sqrt(abs(length) * ridge) + 1e-30
        tested = clip(0.5 * sum(map(abs, parts)) / sigma - 3.0, 0.0, 1.0)
        share = tested * clip(4.0 - abs(gap) / sigma, 0.0, 1.0) if has_vane else 1.0
        if share and length > 0:
            parameters -= share * gap / length * direction
            dispersion -= 0.9 * share / length * direction[:, None] * direction

    def _correct_roll(self, fit: Fit, residual: Array) -> None:
        places = fit.selection.places[_ROLL, fit.selection.active[_ROLL]]
        if places.tolist() != self._roll_places:
            self._roll_places = places.tolist()
            self._roll_correction = instrumental_correction(
                self._factor.lagged[_ROLL],
                residual,
                places,
                places[self._exogenous[places]],
                self._core,
                fit.ridge[_ROLL],
                caution(fit.r_squared[_ROLL], fit.samples[_ROLL]),
            )
        change, dispersion = self._roll_correction
        fit.parameters[_ROLL, places] += change
        fit.covariance[_ROLL, : len(places), : len(places)] += fit.ridge[_ROLL] * dispersion


def _residual(parameters: Array) -> Array:
    """[-theta, 1], shape (6, width + 1, 1): a row [x z] times this is its error."""
    residual = np.ones((len(parameters), parameters.shape[1] + 1, 1))
    np.negative(parameters, out=residual[:, :-1, 0])
    return residual
