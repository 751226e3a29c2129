"""Notices that the aircraft is no longer the one that was modelled."""

from __future__ import annotations

import numpy as np

from l2f_ros.compat.retired.modeling.fit import Fit
from l2f_ros.core.signals import FRAME_TIME, Array

_MOMENTS = slice(3, None)
_SETTLING_SAMPLES = 150
_WINDOW = 1.5  # s
_CLIP = 10.0  # standard deviations
_LEAST_ERROR = np.array([[0.0003], [0.006], [0.0007]])  # of Cl, Cm and Cn
_LEAST_SHARE = 0.4
_CONTROL_POWER, _OTHER_POWER = 1.5, 10.0  # times the usual variance of the errors
_HOLD = 0.7  # s


class ChangeDetector:
    """Looks for recent errors in a moment that are large, and that one regressor explains.

    Rough air makes large errors too, but they follow nothing. A moved centre of gravity makes
    them follow the bias, and a weakened surface makes them follow that surface.
    """

    def __init__(self, watched: Array, controls: Array) -> None:
        """Both mark, among the first k regressors (6, k), those to test. The bias is first."""
        powers = np.where(controls > 0, _CONTROL_POWER, _OTHER_POWER)
        self._powers = np.where(watched > 0, powers, np.inf)[_MOMENTS]
        self._means, self._overlap, self._energy = np.zeros((3, *self._powers.shape))
        self._error = np.zeros((len(self._powers), 1))
        self._held = np.zeros(len(self._powers))

    def changed(self, fit: Fit, rows: Array, errors: Array) -> bool:
        """Take a block of rows (6, n, columns) and their errors in standard deviations (6, n)."""
        count = rows.shape[1]
        share = count * FRAME_TIME / _WINDOW
        errors = np.minimum(np.maximum(errors[_MOMENTS], -_CLIP), _CLIP)
        centred = rows[_MOMENTS, :, : self._powers.shape[1]] - self._means[:, None]
        self._means[:, 1:] += centred[:, :, 1:].sum(axis=1) * (0.5 * share / count)
        power = (errors * errors).sum(axis=1) / count
        self._overlap += share * ((errors[:, None] @ centred)[:, 0] / count - self._overlap)
        self._energy += share * ((centred * centred).sum(axis=1) / count - self._energy)
        self._error += share * (power[:, None] - self._error)
        explained = self._overlap**2 / (self._energy + 1e-30)
        least = np.maximum(
            _LEAST_SHARE * self._error, _LEAST_ERROR**2 / fit.variance[_MOMENTS, None]
        )
        suspect = (explained > np.maximum(least, self._powers)).any(axis=1)
        suspect &= fit.samples[_MOMENTS] > _SETTLING_SAMPLES
        self._held = suspect * (self._held + count * FRAME_TIME * (power > 1))
        return bool(self._held.max() > _HOLD)
