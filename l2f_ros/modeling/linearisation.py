"""The slopes of the global model at one point, and how far each can be trusted."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from l2f_ros.modeling.fit import Fit
from l2f_ros.signals import Array

LEAST_R_SQUARED = 0.5
_R_SQUARED_RAMP = 0.1
_TRUSTED, _UNTRUSTED = 0.55, 0.85
_FEEDBACK_BIAS = 0.1
_WHITE_FLOOR = 0.25


class Verdict(IntEnum):
    """Whether the data support a derivative and, if not, why."""

    IDENTIFIED = 0
    NO_EXCITATION = 1
    CORRELATED_INPUTS = 2
    POOR_FIT = 3
    NOT_SELECTED = 4

    @property
    def reason(self) -> str:
        """The verdict in words."""
        return self.name.lower().replace("_", " ")


@dataclass(slots=True)
class Linearisation:
    """Each array has shape (6, variables)."""

    derivatives: Array
    sigmas: Array
    trust: Array  # 0 keeps the prior, 1 takes the data
    verdicts: NDArray[np.int64]


def linearise(
    fit: Fit,
    gradient: Array,
    spread: Array,
    noise: Array,
    alone: Array,
    scale_error: float,
    mean: Array,
) -> Linearisation:
    """Judge the derivatives `gradient @ parameters`, with `gradient` (6, variables, width).

    `spread` is each derivative's prior standard deviation, `noise` the variance of its variable's
    measurement error, and `alone` that variable's variance; all are (6, variables).

    More data shrink the scatter but not the bias, so a standard error has three more parts. With
    u the variance of a variable that no other term shares, its noise shrinks the derivative by
    noise / u, and a disturbance that is fed back shifts it by about residual / (derivative u).
    The third is a fixed share for scale factors, timing and terms that the pool lacks.
    """
    selection = fit.selection
    derivatives = (gradient @ fit.parameters[:, :, None])[:, :, 0]
    chosen = gradient[np.arange(len(gradient))[:, None], :, selection.places].transpose(0, 2, 1)
    dispersion = ((chosen @ selection.dispersion) * chosen).sum(axis=2)
    scatter = ((chosen @ fit.covariance) * chosen).sum(axis=2)
    scatter = np.maximum(scatter, _WHITE_FLOOR * fit.ridge[:, None] * dispersion)
    per_unshared = fit.samples[:, None] * dispersion
    size = np.maximum(np.abs(derivatives), spread)
    feedback = _FEEDBACK_BIAS * fit.variance[:, None] / size
    shrinkage = np.minimum(noise * per_unshared, 1.0)
    bias = shrinkage * (np.abs(derivatives) + shrinkage**6 * 2 * spread) + feedback * per_unshared
    shifts = (gradient - chosen @ selection.aliases) * selection.left_out[:, None]
    structure = (shifts * shifts).max(axis=2)
    sigmas = np.sqrt(scatter + bias**2 + structure + (scale_error * derivatives) ** 2)

    absent = dispersion <= 0
    doubt = sigmas / np.maximum(spread, 0.5 * np.abs(derivatives))
    precise = np.clip((_UNTRUSTED - doubt) / (_UNTRUSTED - _TRUSTED), 0, 1)
    moved = np.abs(derivatives - (gradient @ mean[:, :, None])[:, :, 0]) / (sigmas + 1e-30)
    precise = np.maximum(precise, np.clip(moved - 2, 0, 1)) * ~absent
    fitted = np.clip((fit.r_squared - LEAST_R_SQUARED) / _R_SQUARED_RAMP, 0, 1)[:, None]
    trust = precise * fitted

    # The doubt that would be left if no other term moved with this variable.
    lone_error = (noise * size + feedback) / np.maximum(alone, 1e-30)
    lone_error += np.sqrt(fit.ridge[:, None] / np.maximum(fit.samples[:, None] * alone, 1e-30))
    verdicts = np.full(trust.shape, Verdict.CORRELATED_INPUTS.value)
    verdicts[fitted[:, 0] < 1] = Verdict.POOR_FIT
    verdicts[absent] = Verdict.NOT_SELECTED
    verdicts[lone_error > 0.4 * _TRUSTED * spread] = Verdict.NO_EXCITATION
    verdicts[trust >= 1] = Verdict.IDENTIFIED
    return Linearisation(derivatives, np.where(absent, spread, sigmas), trust, verdicts)
