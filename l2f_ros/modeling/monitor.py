"""Decides how much each new row counts, and notices when the aircraft has changed."""

from __future__ import annotations

import numpy as np

from l2f_ros.modeling.fit import Fit
from l2f_ros.signals import FRAME_TIME, Array

_OUTLIER = 6.0**2
_ALLOWANCE, _CAP, _ALARM = 4.0, 12.0, 4.5
_SETTLING_SAMPLES = 150
_ACTIVITY_TIME = 1.0
_LEAST_WEIGHT = 0.1
_GRACE = 15.0  # s of quiet that count in full, as the free response to an input does


def surprise(fit: Fit, rows: Array) -> Array:
    """Each row's squared prediction error over its predicted variance, shape (6, n)."""
    error = rows[:, :, -1] - (rows[:, :, :-1] @ fit.parameters[:, :, None])[:, :, 0]
    chosen = rows[np.arange(len(rows))[:, None], :, fit.selection.places]
    leverage = ((fit.selection.dispersion @ chosen) * chosen).sum(axis=1)
    ratio: Array = error**2 / (fit.variance[:, None] + fit.ridge[:, None] * leverage)
    return ratio


def outlier_weights(surprises: Array) -> Array:
    """Weights that hold each row's error to six standard deviations."""
    return np.sqrt(_OUTLIER / np.maximum(surprises, _OUTLIER))


class ChangeDetector:
    """A cumulative sum, for each coefficient, of surprise beyond an allowance."""

    def __init__(self) -> None:
        self._sums: Array | float = 0.0

    def changed(self, fit: Fit, surprises: Array) -> bool:
        """Whether a model that fitted well has now been wrong for more than half a second."""
        settled = (fit.samples > _SETTLING_SAMPLES) & (fit.r_squared > 0.5)
        excess = np.minimum(surprises.mean(axis=1), _CAP) - _ALLOWANCE
        self._sums = (
            np.maximum(self._sums + excess * (surprises.shape[1] * FRAME_TIME), 0) * settled
        )
        return bool(np.max(self._sums) > _ALARM)


class ExcitationGate:
    """Weights down the stretches in which the controls move far less than they did before.

    With no test input, the controls only answer gusts, and a regression on such data drifts to
    the inverse of the controller. Without this, a long quiet cruise would outvote the excitation.
    """

    def __init__(self, controls: Array) -> None:
        """`controls` (6, columns) is 1 for each regressor that is a coefficient's own control."""
        self._controls = controls
        self._activity = np.zeros(len(controls))
        self._quiet = np.zeros(len(controls))
        self._total = np.zeros(len(controls))
        self._time = np.full(len(controls), 1e-9)

    def weights(self, rows: Array) -> Array:
        """One weight for each coefficient's block of rows, shape (6, 1)."""
        duration = rows.shape[1] * FRAME_TIME
        steps = rows[:, 1:] - rows[:, :-1]
        power = ((steps * steps).sum(axis=1) * self._controls).sum(axis=1) / max(len(steps[0]), 1)
        self._activity += (power - self._activity) * min(duration / _ACTIVITY_TIME, 1.0)
        usual = self._total / self._time
        weights = np.clip((3 * self._activity + 1e-30) / (usual + 1e-30), _LEAST_WEIGHT, 1.0)
        self._quiet += duration * (1 - weights)
        counted = duration * weights**2
        self._total += counted * self._activity
        self._time += counted
        return np.where(self._quiet > _GRACE, weights, 1.0)[:, None]
