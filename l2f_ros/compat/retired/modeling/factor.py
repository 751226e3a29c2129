"""All that is kept of the data: a triangular factor, and lagged products for the error bounds."""

from __future__ import annotations

import numpy as np

from l2f_ros.core.signals import Array

LAG_STEP = 5
LAGS = 11
"""Correlation is kept at 0, 5, ... 50 frames, which is enough for signals under 5 Hz."""

_MOST_WAITING = 50
_WAITING_SHARE = 0.1


class RecursiveFactor:
    """For each coefficient, R of the QR decomposition of all rows w = [x z] so far.

    Fifty rows cost little more to fold into R than ten, so once there are many, new ones wait
    beneath it. `root` is R above those rows, and `gram` is root^T root: both are always current.

    `lagged[c, k]` is the sum of w(i) w(i - k LAG_STEP)^T over the folded rows. It gives the
    autocorrelation of the residual of any model in the pool, over the whole flight.
    """

    def __init__(self, count: int, columns: int) -> None:
        self.root: Array = np.zeros((count, columns, columns))
        self.gram: Array = np.zeros((count, columns, columns))
        self.lagged = np.zeros((count, LAGS, columns, columns))
        self.samples = np.zeros(count)
        """The sum of the squared weights of the rows."""
        self.folded_samples = np.zeros(count)
        self.folds = 0
        self._recent = np.zeros((count, (LAGS - 1) * LAG_STEP, columns))

    def add(self, rows: Array, weights: Array) -> None:
        """Take in rows (6, n, columns) with weights (6, n)."""
        rows = rows * weights[:, :, None]
        self.root = np.concatenate([self.root, rows], axis=1)
        self.samples = self.samples + (weights * weights).sum(axis=1)
        waiting = self.root.shape[1] - self.root.shape[2]
        if waiting >= min(_MOST_WAITING, _WAITING_SHARE * self.samples.max()):
            self.fold()
        else:
            self.gram += np.ascontiguousarray(rows.transpose(0, 2, 1)) @ rows

    def fold(self) -> None:
        """[R; rows] = Q R_new, for the rows that are waiting."""
        rows = self.root[:, self.root.shape[2] :]
        count = rows.shape[1]
        if not count:
            return
        window = np.concatenate([self._recent, rows], axis=1)
        self._recent = window[:, count:]
        columns = np.ascontiguousarray(rows.transpose(0, 2, 1))
        for lag in range(LAGS):
            start = (LAGS - 1 - lag) * LAG_STEP
            self.lagged[:, lag] += columns @ window[:, start : start + count]
        self.root = np.asarray(np.linalg.qr(self.root, mode="r"))
        self.gram = np.ascontiguousarray(self.root.transpose(0, 2, 1)) @ self.root
        self.folded_samples = self.samples
        self.folds += 1

    def interrupt(self) -> None:
        """Mark a gap, across which rows are not correlated."""
        self.fold()
        self._recent = np.zeros_like(self._recent)

    def forget(self, kept: float) -> None:
        """Keep this fraction of the information."""
        self.root *= kept**0.5
        self.gram *= kept
        self.lagged *= kept
        self.samples = kept * self.samples
        self.folded_samples = kept * self.folded_samples
