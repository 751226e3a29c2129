"""How noisy the signals that are fed back are."""

from __future__ import annotations

import math

import numpy as np

from l2f_ros.core.signals import State

_MEMORY = 200  # frames
_THIRD_DIFFERENCE_GAIN = 20.0  # on the variance of white noise


class NoiseMeter:
    """Measures by third differences, which vibration fills and the aircraft's motion does not."""

    def __init__(self) -> None:
        self._rows: list[tuple[float, ...]] = []
        self._variances = np.zeros(7)
        self._count = 0

    def add(self, state: State) -> None:
        """Keep one frame."""
        self._rows.append((*state.attitude[:2], *state.rates, state.alpha, state.beta))

    def by_axis(self) -> list[tuple[float, float, float]]:
        """The RMS noise of each axis's angle, rate and flow angle."""
        if len(self._rows) > 3:
            differences = np.diff(np.array(self._rows), 3, axis=0)
            del self._rows[:-3]
            self._count = min(self._count + len(differences), _MEMORY)
            variances = (differences * differences).mean(axis=0) / _THIRD_DIFFERENCE_GAIN
            self._variances += (variances - self._variances) * len(differences) / self._count
        roll, pitch, p, q, r, alpha, beta = map(math.sqrt, self._variances.tolist())
        return [(roll, p, 0.0), (pitch, q, alpha), (beta, r, beta)]
