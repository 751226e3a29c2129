"""Quantiles of a flight's latencies, in constant memory."""

from __future__ import annotations

import numpy as np

_STEP = 1e-5  # s
_STEPS = 10_000  # anything longer counts as the last


class Latencies:
    """A histogram of durations from 0 to 0.1 s, in steps of 10 microseconds."""

    def __init__(self) -> None:
        self._counts = np.zeros(_STEPS + 1, dtype=np.int64)

    def add(self, seconds: float) -> None:
        """Count one duration."""
        self._counts[min(round(seconds / _STEP), _STEPS)] += 1

    def quantile(self, share: float) -> float:
        """The duration that this share of them does not exceed, s; 0 if there are none."""
        totals = self._counts.cumsum()
        return float(totals.searchsorted(share * totals[-1])) * _STEP
