"""The slopes of the global model at one point, and how far each can be trusted."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from l2f_ros.compat.retired.modeling.fit import Fit
from l2f_ros.core.signals import MOTION_VARIABLES, Array

# Roll is fitted with instruments, and so holds good in gusts that leave much of it unexplained.
_LEAST_R_SQUARED = np.array([[0.5], [0.5], [0.5], [0.25], [0.5], [0.5]])
_R_SQUARED_RAMP = 0.1
_TRUSTED, _UNTRUSTED = 0.55, 0.85
_FEEDBACK_BIAS = 0.1
LEAST_DEFLECTION = 0.004  # rad rms, filtered: a surface that moves less is only being trimmed
_LEAST_MOTION = 10.0  # times the variance of the noise
# Cm_alpha is a small difference of large moments, so its error does not vanish with it.
_CM_ALPHA, _CZ_ALPHA = (4, 0), (2, 0)
_MARGIN_ERROR = 0.005  # of the chord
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
class Evidence:
    """What is known of each derivative apart from the fit. Arrays are (6, variables)."""

    spread: Array  # the prior's standard deviation
    noise: Array  # variance of the variable's measurement error, filtered
    motion: Array  # variance of the variable, filtered
    scale_variance: Array  # relative
    mixer: NDArray[np.bool_]  # (3, effectors): which are meant to roll, pitch and yaw


@dataclass(slots=True)
class Linearisation:
    """Each array has shape (6, variables)."""

    derivatives: Array
    sigmas: Array
    trust: Array  # 0 keeps the prior, 1 takes the data
    absent: NDArray[np.bool_]  # no chosen term holds the variable
    driven: NDArray[np.bool_]  # (6, 1): a control excited this plane of motion
    evidence: Evidence


def linearise(fit: Fit, gradient: Array, derivatives: Array, evidence: Evidence) -> Linearisation:
    """Judge `derivatives` = `gradient @ parameters`, with `gradient` (6, variables, width).

    One is trusted when its error is well under the prior's, or it is three errors from the prior,
    and its coefficient is fitted well. Errors of scale widen the bounds but not the doubt: they
    move a coefficient's derivatives together, which are then best taken together.
    """
    sigmas, absent = standard_errors(fit, gradient, derivatives, evidence)
    doubt = sigmas / np.maximum(evidence.spread, 0.5 * np.abs(derivatives))
    moved = np.abs(derivatives - (gradient @ fit.prior[:, :, None])[:, :, 0]) / sigmas
    precise = np.maximum((_UNTRUSTED - doubt) / (_UNTRUSTED - _TRUSTED), moved - 2)
    fitted = (fit.r_squared[:, None] - _LEAST_R_SQUARED) / _R_SQUARED_RAMP
    driven = _driven(precise * ~absent, evidence.mixer)
    trust = np.minimum(np.maximum(np.minimum(precise, np.minimum(fitted, driven)), 0.0), ~absent)
    sigmas = np.sqrt(sigmas**2 + evidence.scale_variance * derivatives**2)
    sigmas[_CM_ALPHA] = math.hypot(sigmas[_CM_ALPHA], _MARGIN_ERROR * derivatives[_CZ_ALPHA])
    return Linearisation(derivatives, sigmas, trust, absent, driven >= 1, evidence)


def _driven(precise: Array, mixer: NDArray[np.bool_]) -> Array:
    """For each coefficient (6, 1), how well the best-known control of its plane of motion is known.

    Motion that no control caused was caused by the equation's own error, and tells nothing.
    """
    controls = precise[3:, len(MOTION_VARIABLES) :]
    roll, pitch, yaw = controls.max(axis=1, where=mixer, initial=-np.inf).tolist()
    # A plane with no control in the mixer cannot be judged in this way.
    lateral, longitudinal = (1.0 if best == -np.inf else best for best in (max(roll, yaw), pitch))
    return np.array([[longitudinal], [lateral]] * 3)


def standard_errors(
    fit: Fit, gradient: Array, derivatives: Array, evidence: Evidence
) -> tuple[Array, NDArray[np.bool_]]:
    """Each derivative's error, and whether no chosen term bears on it, which leaves the prior's.

    More data shrink the scatter but not the bias, so these are added to it. With u the variance
    of a variable that no other term shares:
      - noise on the variable shrinks the derivative by noise / u, and hides it as that nears 1;
      - a disturbance that is fed back shifts it by about residual / (derivative u);
      - the best candidate that was left out would have moved it.
    """
    selection, spread, size = fit.selection, evidence.spread, np.abs(derivatives)
    chosen = gradient[np.arange(len(gradient))[:, None], :, selection.places].transpose(0, 2, 1)
    dispersion = ((chosen @ selection.dispersion) * chosen).sum(axis=2)
    scatter = ((chosen @ fit.covariance) * chosen).sum(axis=2)
    scatter = np.maximum(scatter, _WHITE_FLOOR * fit.ridge[:, None] * dispersion)
    per_unshared = fit.freedom[:, None] * dispersion
    shrinkage = np.minimum(evidence.noise * per_unshared, 1.0)
    bias = shrinkage * (size + 2 * spread * shrinkage**6)
    bias += _FEEDBACK_BIAS * fit.variance[:, None] * per_unshared / np.maximum(size, spread)
    shifts = (gradient - chosen @ selection.aliases) * selection.left_out[:, None]
    variance = scatter + bias**2 + (shifts * shifts).max(axis=2)
    absent = dispersion <= 0
    return np.where(absent, spread, np.sqrt(variance)), absent


def verdicts(fit: Fit, linear: Linearisation) -> NDArray[np.int64]:
    """A Verdict for each derivative, shape (6, variables)."""
    evidence = linear.evidence
    motion = np.maximum(evidence.motion, 1e-30)
    # The error that would be left if no other term moved with the variable.
    alone = np.sqrt((fit.ridge / fit.samples)[:, None] / motion)
    alone += _FEEDBACK_BIAS * fit.variance[:, None] / (evidence.spread * motion)
    poor = fit.r_squared[:, None] < _LEAST_R_SQUARED + _R_SQUARED_RAMP
    unmoved = motion < _LEAST_MOTION * evidence.noise
    unmoved[:, len(MOTION_VARIABLES) :] |= motion[:, len(MOTION_VARIABLES) :] < LEAST_DEFLECTION**2
    weak = alone > 0.5 * _TRUSTED * evidence.spread
    # Controls that moved together are the cause; controls that hardly moved leave all unexcited.
    still = _driven(np.where(weak | unmoved, 0.0, 1.0), evidence.mixer) < 1
    weak |= still & ~linear.driven
    cases = {
        Verdict.IDENTIFIED: linear.trust >= 1,
        Verdict.NO_EXCITATION: unmoved | (~poor & ~linear.absent & weak),
        Verdict.POOR_FIT: np.broadcast_to(poor, motion.shape),
        Verdict.NOT_SELECTED: linear.absent,
    }
    return np.select(list(cases.values()), list(cases), Verdict.CORRELATED_INPUTS)
