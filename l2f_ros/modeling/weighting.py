"""The filter that weights the frequencies of the regression."""

from __future__ import annotations

import math

import numpy as np

from l2f_ros.core.signals import FRAME_TIME, Array

FLAT = (1.0, 1.0)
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
