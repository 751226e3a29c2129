"""The rows that the linear terms are fitted to: a bounded record that keeps the best excited."""

from __future__ import annotations

import numpy as np

from l2f_ros.core.signals import FRAME_TIME, Array
from l2f_ros.modeling.rows import Columns

_CHUNK = 256  # rows that are dropped together
_SETTLING = 15  # rows after a splice in which the servos still answer commands that are not here
_ACTIVITY_TIME = 0.6  # s: the free response to an input counts too
_RESTART = 40  # rows after a gap in which the filter and the lagged gusts have yet to fill
_STRIDE = 8
_AGEING = 0.9  # of a chunk's worth, for each newer one that is dropped in its place


class Record:
    """Steps of the filtered rows, as (columns, rows), with a weight for each row."""

    def __init__(self, columns: Columns, capacity: int) -> None:
        self._columns = columns
        self._steps = np.zeros((columns.count, max(capacity, 2 * _CHUNK)))
        self._weights = np.zeros(self._steps.shape[1])
        self._worth = np.ones(len(self._weights) // _CHUNK)
        self.length = self._unsettled = 0

    @property
    def steps(self) -> Array:
        """Shape (columns, length)."""
        return self._steps[:, : self.length]

    @property
    def weights(self) -> Array:
        """Shape (length,)."""
        return self._weights[: self.length]

    def add(self, steps: Array) -> None:
        """Take the next rows (n, columns)."""
        if self.length + len(steps) > len(self._weights):
            self._drop_chunk()
        start, self.length = self.length, self.length + len(steps)
        self._steps[:, start : self.length] = steps.T
        self._weights[start : self.length] = np.arange(len(steps)) >= self._unsettled
        self._unsettled = max(self._unsettled - len(steps), 0)

    def interrupt(self) -> None:
        """Take the next rows as following a gap."""
        self._unsettled = _RESTART if self.length else 0

    def forget(self, kept: float) -> None:
        """Keep this fraction of the information."""
        self._weights[: self.length] *= kept**0.5

    def _drop_chunk(self) -> None:
        """Drop the chunk that holds least of any effector's test input or, with none, command."""
        count = self.length // _CHUNK
        end = count * _CHUNK
        energies = []
        for inputs in (self._columns.tests, self._columns.commands):
            squares = (self._steps[inputs, :end] * self._weights[:end]) ** 2
            energies.append(squares.reshape(len(inputs), count, _CHUNK).sum(axis=2))
        energy = np.where(energies[0].any(axis=1, keepdims=True), *energies)
        shares = energy / (energy.sum(axis=1, keepdims=True) + 1e-300)
        worst = int((shares.max(axis=0, initial=0.0) * self._worth[:count])[:-1].argmin())
        self._worth[:worst] *= _AGEING
        self._worth = np.append(np.delete(self._worth, worst), 1.0)
        start, self.length = worst * _CHUNK, self.length - _CHUNK
        for array in (self._steps, self._weights):
            array[..., start : self.length] = array[..., start + _CHUNK : self.length + _CHUNK]
        self._weights[start : start + _SETTLING] = 0.0


def activity(inputs: Array) -> Array:
    """For each row, 0 to 1: how much any of the `inputs` (count, rows) has lately moved.

    Between a pilot's inputs a record holds only the response to gusts, so a tester windows the
    manoeuvres. A row counts in full from half of the power that is usual in one.
    """
    count, length = inputs.shape
    padded = np.zeros((count, -(-length // _STRIDE) * _STRIDE))
    padded[:, :length] = inputs * inputs
    decay = np.exp(-np.arange(0, 5, _STRIDE * FRAME_TIME / _ACTIVITY_TIME))
    level = np.zeros(padded.shape[1] // _STRIDE)
    for coarse in padded.reshape(count, -1, _STRIDE).sum(axis=2):
        power = np.convolve(coarse, decay)[: len(coarse)]
        level = np.maximum(level, power * power.sum() / (power @ power + 1e-300))
    return np.repeat(np.minimum(2 * level, 1.0), _STRIDE)[:length]
