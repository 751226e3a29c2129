"""All that is kept of the data: a triangular factor, and lagged products for the error bounds."""

from __future__ import annotations

import numpy as np

from l2f_ros.signals import Array

LAG_STEP = 5
LAGS = 11
"""Correlation is kept at 0, 5, ... 50 frames, which is enough for signals under 5 Hz."""


class RecursiveFactor:
    """For each coefficient, R of the QR decomposition of all rows [x z] so far.

    `lagged[c, k]` is the sum over time of w(i) w(i - k LAG_STEP)^T, with w = [x z]. It gives the
    autocorrelation of the residual of any model in the pool, over the whole flight.
    """

    def __init__(self, count: int, columns: int) -> None:
        self.triangle: Array = np.zeros((count, columns, columns))
        self.lagged = np.zeros((count, LAGS, columns, columns))
        self.samples = np.zeros(count)
        """The sum of the squared weights of the rows."""
        self._recent = np.zeros((count, (LAGS - 1) * LAG_STEP, columns))
        self._lag_starts = LAG_STEP * np.arange(LAGS - 1, -1, -1)[:, None]

    def add(self, rows: Array, weights: Array) -> None:
        """Take in rows (6, n, columns) with weights (6, n): [R; rows] = Q R_new."""
        rows = rows * weights[:, :, None]
        count = rows.shape[1]
        stacked = np.concatenate([self.triangle, rows], axis=1)
        self.triangle = np.asarray(np.linalg.qr(stacked, mode="r"))
        self.samples += (weights * weights).sum(axis=1)
        window = np.concatenate([self._recent, rows], axis=1)
        self._recent = window[:, count:]
        earlier = window[:, self._lag_starts + np.arange(count)]
        self.lagged += rows.transpose(0, 2, 1)[:, None] @ earlier

    def interrupt(self) -> None:
        """Mark a gap, across which rows are not correlated."""
        self._recent = np.zeros_like(self._recent)

    def forget(self, kept: float) -> None:
        """Keep this fraction of the information."""
        self.triangle *= kept**0.5
        self.lagged *= kept
        self.samples *= kept
