"""Frequency weighting: one linear filter on a coefficient and on all of its regressors.

Products and splines are formed first, so z = x theta holds exactly for the filtered signals too,
from the first sample on, whatever the filter. It decides only which frequencies count.
"""

from __future__ import annotations

import math

import numpy as np

from l2f_ros.core.signals import FRAME_TIME, Array, Channel

MAX_ROWS = 40
"""The most rows that are filtered at once."""

FLAT = (1.0, 1.0)
GUSTS = (0.28, math.inf)
"""Whitens rolling gusts, which fall off as 1 / frequency above a few tenths of a hertz."""
DRIFT = (0.05, 1.0)
"""Ignores the slow wander of an estimated flow angle."""


def impulse_response(cutoff: float, shape: tuple[float, float] = FLAT) -> Array:
    """Taps of (1 + s / zero) / (1 + s / pole) times a fourth-order Butterworth low-pass.

    `shape` is the zero and the pole, in Hz like `cutoff`. The greatest gain is 1.
    """
    taps = math.ceil(2.4 / (cutoff * FRAME_TIME))
    s = 1j * np.fft.rfftfreq(1024, FRAME_TIME)
    butterworth = np.exp(1j * np.pi * np.array([5, 7, 9, 11]) / 8)
    zero, pole = shape
    gain = (1 + s / zero) / (1 + s / pole) / np.prod(s[:, None] / cutoff - butterworth, axis=1)
    response = np.fft.irfft(gain)[:taps]
    window = np.minimum(1.0, 2 * np.cos(0.5 * np.pi * np.arange(taps) / taps) ** 2)
    response *= window
    response += (1 - response.sum()) * window / window.sum()  # Cutting it short moved this gain.
    return np.asarray(response / np.abs(np.fft.rfft(response, 1024)).max())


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
