"""One linear filter for each coefficient and all of its regressors."""

from __future__ import annotations

import math

import numpy as np

from l2f_ros.core.signals import Array, Channel
from l2f_ros.modeling.weighting import DRIFT, FLAT, impulse_response

MAX_ROWS = 40
"""The most rows that are filtered at once."""
GUSTS = (0.28, math.inf)
"""Whitens rolling gusts, which fall off as 1 / frequency above a few tenths of a hertz."""


def shapes(estimated: int) -> list[tuple[float, float]]:
    """Each coefficient's shape of filter, given the Channel mask of what no sensor measures."""
    longitudinal = DRIFT if estimated & Channel.ALPHA.value else FLAT
    lateral = DRIFT if estimated & Channel.BETA.value else FLAT
    return [longitudinal, lateral, longitudinal, GUSTS, longitudinal, lateral]


class Weighting:
    """Filters blocks of rows, shape (6, n, columns), with one filter for each coefficient."""

    def __init__(self, cutoff: float, estimated: int, columns: int) -> None:
        responses = np.array([impulse_response(cutoff, shape) for shape in shapes(estimated)])
        count, taps = responses.shape
        self._convolution = np.zeros((count, MAX_ROWS, MAX_ROWS + taps - 1))
        for row in range(MAX_ROWS):
            self._convolution[:, row, row : row + taps] = responses[:, ::-1]
        self._history = np.zeros((count, taps - 1, columns))
        self._drifts = np.array([shape == DRIFT for shape in shapes(estimated)])
        self._running = self._after_gap = False
        self.noise_gain: Array = (responses**2).sum(axis=1)
        """Output variance for white input of unit variance."""
        self.colour: Array = 1 / self.noise_gain
        """How many output rows are worth one independent sample."""

    def restart(self) -> None:
        """Forget the rows before a gap.

        A filter that ignores drift then starts settled. From zero it would see the new trim as a
        step, and fit the drift across the gap, or between two logs, at full weight.
        """
        self._history[:] = 0.0
        self._after_gap = self._running

    def apply(self, rows: Array) -> Array:
        """The next n <= MAX_ROWS filtered rows."""
        count = rows.shape[1]
        if self._after_gap:
            self._history[self._drifts] = rows[self._drifts].mean(axis=1, keepdims=True)
        self._running, self._after_gap = True, False
        window = np.concatenate([self._history, rows], axis=1)
        self._history = window[:, count:]
        filtered: Array = self._convolution[:, :count, : window.shape[1]] @ window
        return filtered
