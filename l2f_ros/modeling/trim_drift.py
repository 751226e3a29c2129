"""How far the pitch trim has moved since the data that the model rests on, and what that may mean.

Without a vane, a dropped payload feels like a gust. But the elevator that holds a given lift owes
nothing to gusts or to alpha. It moves with the mass and with the centre of gravity, and the two
cannot be told apart. So the model stays, and its bounds grow to hold either.
"""

from __future__ import annotations

import math

import numpy as np

from l2f_ros.core.signals import FRAME_TIME, MOTION_VARIABLES, Array
from l2f_ros.modeling.plane import LEAST_LIFT
from l2f_ros.modeling.rows import Columns
from l2f_ros.modeling.servo_fit import PLAY

_RECENT = 3.0  # s
_LEAST_FORCE = 0.1  # of CZ
_LEAST_MARGIN = 0.05  # chords: nearer to neutral, the mass hardly moves the trim
_MOST_LOST = 0.5  # share of the mass
_WITH_MASS = np.array([1, 1, 1, 0.5, 0.5, 0.5])  # a payload holds less of the inertia


class TrimDrift:
    """The mean of the recent rows, and that of the rows which the fit counts."""

    def __init__(self, columns: Columns, capacity: int) -> None:
        self._columns, self._capacity = columns, capacity
        self._recent = np.zeros(columns.regression)
        # Sums of rows by the power of the test inputs, and by that of the commands. The first
        # column is the bias, and so holds the sum of the weights.
        self._fitted = np.zeros((2, columns.regression))

    def add(self, rows: Array, steps: Array) -> None:
        """Take the next rows as they were before the filter, and their steps after it."""
        columns, count = self._columns, len(rows)
        mean = rows[:, : columns.regression].mean(axis=0)
        self._recent = mean * count + self._recent * math.exp(-count * FRAME_TIME / _RECENT)
        for sums, inputs in zip(self._fitted, (columns.tests, columns.commands), strict=True):
            if power := (steps[:, inputs] ** 2).sum():
                sums += power * mean - sums * count / self._capacity

    def forget(self, kept: float) -> None:
        """Keep this fraction of the information."""
        self._fitted *= kept

    def errors(self, weights: Array, found: Array) -> Array:
        """The change (2, 6, variables) of the derivatives `found`, if the drift is all due to the
        mass, and if it is all due to the centre of gravity.

        `weights` (6, candidates) are the model's, on the columns of a row.
        """
        errors = np.zeros((2, *found.shape))
        fitted = self._fitted[0 if self._fitted[0, 0] > 0 else 1]
        if not fitted[0] > 0:
            return errors
        fitted, outputs = fitted / fitted[0], self._columns.coefficients
        moved = self._recent / self._recent[0] - fitted
        residuals = moved[outputs] - weights @ moved[: weights.shape[1]]
        margin = found[4, 0] / min(found[2, 0], -LEAST_LIFT)
        moment = residuals[4] - margin * residuals[2]
        # An elevator may rest anywhere within its free play.
        slack = PLAY / 2 * np.abs(found[4, len(MOTION_VARIABLES) :]).sum()
        chords = math.sqrt(max(moment**2 - slack**2, 0.0)) / max(-fitted[outputs[2]], _LEAST_FORCE)
        lost = min(chords / max(abs(margin), _LEAST_MARGIN), _MOST_LOST)
        errors[0] = lost / (1 - lost) * _WITH_MASS[:, None] * found
        errors[1, 4] = chords * found[2]
        return errors
