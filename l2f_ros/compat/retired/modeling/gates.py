"""Decides how much each new row counts."""

from __future__ import annotations

import numpy as np

from l2f_ros.compat.retired.modeling.fit import Fit
from l2f_ros.compat.retired.modeling.weighting import MAX_ROWS
from l2f_ros.core.signals import FRAME_TIME, Array

_OUTLIER = 6.0**2
_ROUGH = 4.0
_ROUGH_TIME = 1.0
_ACTIVITY_TIME = 1.0
_MANOEUVRE_TIME = 0.35
_LEAST_WEIGHT = 0.05
# Seconds of quiet that count in full, as the free response to an input should. Roll has few,
# because its gusts are strong and cannot be measured.
_GRACE = np.array([15.0, 15.0, 15.0, 4.0, 15.0, 15.0])


def prediction_errors(fit: Fit, rows: Array) -> Array:
    """The error of each row, shape (6, n), in its own predicted standard deviations."""
    errors = rows[:, :, -1] - (rows[:, :, :-1] @ fit.parameters[:, :, None])[:, :, 0]
    chosen = rows[np.arange(len(rows))[:, None], :, fit.selection.places]
    leverage = ((fit.selection.dispersion @ chosen) * chosen).sum(axis=1)
    return np.asarray(errors / np.sqrt(fit.variance[:, None] + fit.ridge[:, None] * leverage))


class DisturbanceGate:
    """Weights down single rows that are far out, and stretches that are rougher than usual."""

    def __init__(self) -> None:
        self._level: Array | float = 0.0

    def weights(self, errors: Array) -> Array:
        """Weights (6, n) for rows with these errors, in standard deviations."""
        count, surprises = errors.shape[1], errors * errors
        level = np.minimum(surprises, _OUTLIER).sum(axis=1, keepdims=True) / count
        self._level = self._level + (level - self._level) * (count * FRAME_TIME / _ROUGH_TIME)
        excess = np.maximum((surprises / _OUTLIER) ** 2, np.maximum(self._level / _ROUGH, 1.0))
        return np.asarray(excess**-0.5)


class ExcitationGate:
    """Weights down the stretches in which the controls move far less than they did before.

    With no test input, the controls only answer gusts, and a regression on such data drifts to
    the inverse of the controller. Without this, a long quiet cruise would outvote the excitation.
    """

    def __init__(self, controls: Array) -> None:
        """`controls` (6, columns) is 1 for each regressor that is a coefficient's own control."""
        self._controls = controls
        self._activity, self._quiet, self._total = np.zeros((3, len(controls)))
        self._time = np.full(len(controls), 1e-9)

    @property
    def usual(self) -> Array:
        """The mean squared step of each coefficient's controls, while they were active."""
        return np.asarray(self._total / self._time)

    def weights(self, rows: Array) -> Array:
        """One weight for each coefficient's block of rows, shape (6, 1)."""
        duration = rows.shape[1] * FRAME_TIME
        columns = self._controls.shape[1]
        steps = rows[:, 1:, :columns] - rows[:, :-1, :columns]
        power = np.einsum("cnw,cnw,cw->c", steps, steps, self._controls) / max(len(steps[0]), 1)
        self._activity += (power - self._activity) * (duration / _ACTIVITY_TIME)
        ratio = (2 * self._activity + 1e-30) / (self.usual + 1e-30)
        weights = np.minimum(np.maximum(ratio, _LEAST_WEIGHT), 1.0)
        self._quiet += duration * (1 - weights)
        counted = duration * weights**4
        self._total += counted * self._activity
        self._time += counted
        return np.where(self._quiet > _GRACE, weights, 1.0)[:, None]


class ManoeuvreGate:
    """Counts a row by how much its controls have just moved, as a tester windows a manoeuvre.

    In rough air, all that lies between a pilot's inputs is the response to unmeasured gusts.
    """

    def __init__(self, controls: Array, usual: Array) -> None:
        """Rows count in full from the activity `usual` (6,). Zero turns the gate off."""
        self._controls, self._usual = controls, usual[:, None]
        self._last: Array | None = None
        self._activity = np.zeros((len(controls), 1))
        age = np.subtract.outer(np.arange(MAX_ROWS), np.arange(-1, MAX_ROWS)).T
        share = FRAME_TIME / _MANOEUVRE_TIME
        self._lag = (age >= 0) * (1 - share) ** np.abs(age)
        self._lag[1:] *= share

    def weights(self, rows: Array, otherwise: Array) -> Array:
        """Weights (6, n) for a block of rows; `otherwise` where the gate is off."""
        count = rows.shape[1]
        controls = rows[:, :, : self._controls.shape[1]] * self._controls[:, None]
        steps = np.diff(
            controls, axis=1, prepend=controls[:, :1] if self._last is None else self._last
        )
        power = np.concatenate([self._activity, (steps * steps).sum(axis=2)], axis=1)
        activity = power @ self._lag[: count + 1, :count]
        self._last, self._activity = controls[:, -1:], activity[:, -1:]
        weights = np.sqrt(np.minimum(activity / (self._usual + 1e-30), 1.0))
        return np.where(self._usual > 0, weights, otherwise)
