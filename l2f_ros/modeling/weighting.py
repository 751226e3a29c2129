"""Frequency weighting: one linear filter on a coefficient and on all of its regressors.

Products and splines are formed first, so z = x theta holds exactly for the filtered signals too,
from the first sample on, whatever the filter. It decides only which frequencies count.
"""

from __future__ import annotations

import math

import numpy as np

from l2f_ros.signals import FRAME_TIME, FRAMES_PER_MODEL, Array

BLOCK = FRAMES_PER_MODEL + 4
"""The most rows that are filtered at once."""


def impulse_response(cutoff: float, corner: float) -> Array:
    """Taps of (1 + s / corner) times a fourth-order Butterworth low-pass; both in Hz.

    The low-pass removes differentiated gyro noise. The zero whitens gusts, which are strongest
    at low frequency, where a closed loop would pass them off as a lack of damping.
    """
    taps = math.ceil(2.4 / (cutoff * FRAME_TIME))
    s = 1j * np.fft.rfftfreq(1024, FRAME_TIME)
    butterworth = np.exp(1j * np.pi * np.array([5, 7, 9, 11]) / 8)
    gain = (1 + s / corner) / np.prod(s[:, None] / cutoff - butterworth, axis=1)
    response = np.fft.irfft(gain)[:taps]
    response[taps // 2 :] *= np.hanning(2 * (taps - taps // 2) + 1)[taps - taps // 2 : -1]
    return np.asarray(response / response.sum())


class Weighting:
    """Filters blocks of rows, shape (6, n, columns), with one filter for each coefficient."""

    def __init__(self, cutoff: float, corners: Array, columns: int) -> None:
        responses = np.array([impulse_response(cutoff, corner) for corner in corners])
        count, taps = responses.shape
        self._convolution = np.zeros((count, BLOCK, BLOCK + taps - 1))
        for row in range(BLOCK):
            self._convolution[:, row, row : row + taps] = responses[:, ::-1]
        self._history = np.zeros((count, taps - 1, columns))
        self.noise_gain: Array = (responses**2).sum(axis=1)
        """Output variance for white input of unit variance."""
        self.colour: Array = (np.abs(np.fft.rfft(responses, 512)) ** 2).max(1) / self.noise_gain
        """How many output rows are worth one independent sample."""

    def restart(self) -> None:
        """Forget the rows before a gap."""
        self._history[:] = 0.0

    def apply(self, rows: Array) -> Array:
        """The next n <= BLOCK filtered rows."""
        count = rows.shape[1]
        window = np.concatenate([self._history, rows], axis=1)
        self._history = window[:, count:]
        filtered: Array = self._convolution[:, :count, : window.shape[1]] @ window
        return filtered
