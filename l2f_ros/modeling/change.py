"""Notices that the aircraft is no longer the one that was modelled."""

from __future__ import annotations

import numpy as np

from l2f_ros.modeling.fit import Fit
from l2f_ros.modeling.pool import TYPICAL_COEFFICIENTS
from l2f_ros.signals import FRAME_TIME, Array

_MOMENTS = slice(3, None)
_SETTLING_SAMPLES = 150
_LEAST_SURPRISE = 3.0
_LEAST_ERROR = 0.05 * TYPICAL_COEFFICIENTS[_MOMENTS]
_AGREEMENT_TIME = 2.0
_MEAN_TIME = 2.0
_ALARM = 0.45


class ChangeDetector:
    """Looks for errors in the moments that are large and keep following one regressor.

    Rough air makes large errors too, but of no steady sign. A moved centre of gravity makes them
    follow the bias, and a weakened surface makes them follow that surface.
    """

    def __init__(self, watched: Array) -> None:
        """`watched` (6, k) is 1 for those of the first k regressors to test. The bias is first."""
        self._watched = watched[_MOMENTS]
        self._means, self._agreement = np.zeros((2, *self._watched.shape))

    def changed(self, fit: Fit, rows: Array, errors: Array, surprises: Array) -> bool:
        """Take a block of rows (6, n, columns) with their errors and normalised squares (6, n)."""
        count = rows.shape[1]
        errors, regressors = errors[_MOMENTS], rows[_MOMENTS, :, : self._watched.shape[1]]
        share = count * FRAME_TIME / _MEAN_TIME
        self._means[:, 1:] += (
            regressors[:, :, 1:].sum(axis=1) / count - self._means[:, 1:]
        ) * share
        power = (errors * errors).sum(axis=1)
        large = surprises[_MOMENTS].sum(axis=1) > _LEAST_SURPRISE * count
        large &= (power > count * _LEAST_ERROR**2) & (fit.samples[_MOMENTS] > _SETTLING_SAMPLES)
        share = count * FRAME_TIME / _AGREEMENT_TIME
        self._agreement *= 1 - share
        if not large.any():
            return False
        centred = regressors - self._means[:, None]
        scale = np.sqrt(power[:, None] * (centred * centred).sum(axis=1)) + 1e-30
        correlation = (errors[:, None] @ centred)[:, 0] / scale
        self._agreement += share * correlation * large[:, None] * self._watched
        return bool(np.abs(self._agreement).max() > _ALARM)
