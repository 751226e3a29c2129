"""One solution of the regression: terms, parameters, fit and coloured-residual covariance."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from l2f_ros.filters import clip
from l2f_ros.modeling.factor import LAG_STEP, LAGS, RecursiveFactor
from l2f_ros.modeling.instruments import caution, instrumental_correction
from l2f_ros.modeling.selection import Selection, select_terms
from l2f_ros.signals import COEFFICIENTS, Array

# A triangular window over the lags keeps the covariance positive.
_LAG_WINDOW = 1 - np.arange(LAGS) / LAGS
_LAG_WEIGHTS = LAG_STEP * _LAG_WINDOW * np.where(np.arange(LAGS) == 0, 0.5, 1.0)
_ROLL, _PITCH = COEFFICIENTS.index("Cl"), COEFFICIENTS.index("Cm")
_OUTPUT_SHARE = 0.25
_SIGNIFICANCE = 20.0
_LEAST_GAIN = 0.03
_GUESS_SAMPLES = 1.0


@dataclass(slots=True)
class Fit:
    """Parameters are in units of their prior spread, so a regressor is x times that spread."""

    selection: Selection
    parameters: Array  # (6, width): the prior mean where a term was not chosen
    prior: Array  # (6, width)
    covariance: Array  # (6, terms, terms)
    variance: Array  # (6,) of the filtered residual
    r_squared: Array  # (6,)
    ridge: Array  # (6,)
    samples: Array  # (6,)
    freedom: Array  # (6,) the samples that the parameters have not used up
    energy: Array  # (6, width): each regressor's sum of squares about its mean


@dataclass(frozen=True, slots=True)
class FitRules:
    """What does not change from one fit to the next."""

    core: int
    max_terms: int
    penalty: float
    colour: Array  # (6,) rows for each independent sample
    guessed_variance: Array  # (6,) of the residual, before there are data
    gust_tie: Array  # (core,): its product with Cm's first parameters is Cm_q + Cm_q_gust
    fed_back: NDArray[np.bool_]  # (width,) the candidates of Cl that a rolling gust moves


def fit_model(
    factor: RecursiveFactor, mean: Array, variance: Array, rules: FitRules, has_vane: bool = True
) -> Fit:
    """Fit with the prior `mean` (6, width), weighed against the last residual `variance` (6,).

    The PSE's penalty is var(z), but never less than what coloured noise would explain by chance.
    """
    triangle, samples = factor.triangle, np.maximum(factor.samples, 1e-9)
    energy = (triangle[:, 1:] ** 2).sum(axis=1)  # Row 0 is the component along the bias.
    shifted = triangle.copy()
    shifted[:, :, -1] -= (triangle[:, :, :-1] @ mean[:, :, None])[:, :, 0]
    ridge = np.maximum(rules.colour * variance, 1e-13 * energy.max(axis=1))
    chance = np.maximum(_SIGNIFICANCE * ridge, _LEAST_GAIN * samples * variance)
    penalty = rules.penalty * np.maximum(_OUTPUT_SHARE * energy[:, -1] / samples, chance)
    gram = shifted.transpose(0, 2, 1) @ shifted
    selection = select_terms(gram, ridge, penalty, rules.core, rules.max_terms)
    _tie_gust_to_damping(selection, mean, ridge, rules.gust_tie, has_vane)

    parameters = mean.copy()
    np.add.at(parameters, (np.arange(len(mean))[:, None], selection.places), selection.parameters)
    residual = np.concatenate([-parameters, np.ones((len(mean), 1))], axis=1)[:, :, None]
    squared_error = ((triangle @ residual) ** 2).sum(axis=(1, 2))
    used = selection.active.sum(axis=1) - ridge * np.einsum("cii->c", selection.dispersion)
    guess = _GUESS_SAMPLES * rules.colour / (1 + (samples / 50) ** 2)
    freedom = np.maximum(samples - 0.5 * rules.colour * used, 0.25 * samples)
    variance = (squared_error + guess * rules.guessed_variance) / (freedom + guess)
    covariance = coloured_covariance(factor.lagged, residual, selection, variance, ridge)
    r_squared = np.clip(1 - squared_error / np.maximum(energy[:, -1], 1e-30), 0.0, 1.0)
    places = selection.places[_ROLL, selection.active[_ROLL]]
    change, dispersion = instrumental_correction(
        factor.lagged[_ROLL],
        residual[_ROLL, :, 0],
        places,
        places[~rules.fed_back[places]],
        rules.core,
        ridge[_ROLL],
        caution(r_squared[_ROLL], samples[_ROLL]),
    )
    parameters[_ROLL, places] += change
    covariance[_ROLL, : len(places), : len(places)] += ridge[_ROLL] * dispersion
    return Fit(
        selection,
        parameters,
        mean,
        covariance,
        variance,
        r_squared,
        ridge,
        samples,
        np.maximum(samples - rules.colour * used, 0.1 * samples),
        energy[:, :-1],
    )


def _tie_gust_to_damping(
    selection: Selection, mean: Array, ridge: Array, tie: Array, has_vane: bool
) -> None:
    """Impose Cm_q_gust = -Cm_q as far as the data have tested it and agree.

    Damping should answer the pitch rate relative to the air. Where it does, that is one parameter
    fewer, and the one that tells alpha_dot from q. In calm air q_gust is only the vane's error.
    With no vane there is nothing to test, and the tie is always imposed.
    """
    parameters, dispersion = selection.parameters[_PITCH], selection.dispersion[_PITCH]
    parts = tie * (mean[_PITCH, : len(tie)] + parameters[: len(tie)])
    direction = dispersion[:, : len(tie)] @ tie
    length = float(direction[: len(tie)] @ tie)
    gap, sigma = float(parts.sum()), math.sqrt(length * ridge[_PITCH])
    tested = clip(0.5 * float(np.abs(parts).sum()) / sigma - 3.0, 0.0, 1.0)
    share = (tested * clip(4.0 - abs(gap) / sigma, 0.0, 1.0) if has_vane else 1.0) / length
    parameters -= share * gap * direction
    dispersion -= 0.9 * share * np.outer(direction, direction)


def coloured_covariance(
    lagged: Array, residual: Array, selection: Selection, variance: Array, ridge: Array
) -> Array:
    """Cov = D (sum over k of R(k) L(k) + ridge^2 I) D, after Grauer and Morelli.

    R(k) is the residual's autocorrelation and L(k) the regressors' lagged product. The ridge's
    share is what remains of the prior's uncertainty.
    """
    count, _, columns, _ = lagged.shape
    flat = lagged.reshape(count, LAGS, columns * columns)
    outer = (residual * residual.transpose(0, 2, 1)).reshape(count, -1, 1)
    correlation = (flat @ outer)[:, :, 0]
    correlation = np.clip(correlation / np.maximum(correlation[:, :1], 1e-300), -1, 1)
    summed = ((correlation * _LAG_WEIGHTS)[:, None] @ flat).reshape(count, columns, columns)
    places, dispersion = selection.places, selection.dispersion
    half = summed[np.arange(count)[:, None, None], places[:, :, None], places[:, None, :]]
    middle = variance[:, None, None] * (half + half.transpose(0, 2, 1))
    middle += (ridge**2)[:, None, None] * np.eye(places.shape[1])
    covariance: Array = dispersion @ middle @ dispersion
    return covariance
