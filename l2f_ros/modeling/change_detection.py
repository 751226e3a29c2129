"""Notices that the aircraft is no longer the one that was modelled."""

from __future__ import annotations

import numpy as np

from l2f_ros.core.signals import FRAME_TIME, Array
from l2f_ros.modeling.rows import Columns

WATCHED = [3, 4, 5, 2]
"""The coefficients that are watched: the moments, and CZ, which shows a change of mass."""

_WINDOW = 1.5  # s
_USUAL_TIME = 20.0  # s over which the usual error is averaged
_SETTLING = 3.0  # s
_HOLD = 0.7  # s
_CLIP = 10.0  # standard deviations
_LEAST_ERROR = np.array([0.0003, 0.002, 0.0004, 0.01])  # of each, filtered
_LEAST_SHARE = 0.4
_LEAST_CHANGE = 0.06  # of the model's terms: twice what they vary by with the flight condition
_INPUT_POWER, _OTHER_POWER = 1.5, 10.0  # times the usual variance of the errors


class ChangeDetector:
    """Looks for recent errors in a coefficient that are large, and that one signal explains.

    Rough air makes large errors too, but they follow nothing. A moved centre of gravity or a
    dropped payload makes them follow the bias, and a weakened surface makes them follow its test
    input. Roll is watched through the steps between rows, which whitens its gusts.
    """

    def __init__(self, columns: Columns) -> None:
        self._linear = [*columns.of("alpha", "beta", "p", "q", "r"), *columns.surfaces]
        others = [0, *self._linear]
        self._watched = [*others, *columns.tests]
        self._outputs = columns.coefficients[WATCHED]
        self._powers = np.full((len(WATCHED), len(self._watched)), _OTHER_POWER)
        # No gust makes a lasting error in the lift, since the vane measures it.
        self._powers[:, len(others) :] = self._powers[-1, 0] = _INPUT_POWER
        self._means, self._overlap, self._energy = np.zeros((3, 4, len(self._watched)))
        self._usual, self._error, self._held, self._time = np.zeros((4, 4))
        self._least = (_LEAST_ERROR * [6 * FRAME_TIME, 1, 1, 1]) ** 2  # a step at about 1 Hz

    def changed(self, weights: Array, learned: Array, smooth: Array, steps: Array) -> bool:
        """Take filtered rows, and the `weights` (4, candidates) of those that are `learned`."""
        count = len(smooth)
        duration, rows = count * FRAME_TIME, np.array([steps, smooth, smooth, smooth])
        errors = rows[range(4), :, self._outputs]
        errors = errors - (rows[:, :, : weights.shape[1]] @ weights[:, :, None])[:, :, 0]
        self._time = (self._time + duration) * learned
        settled = self._time > _SETTLING
        # After quiet flight the usual error is tiny, and any manoeuvre would exceed it.
        terms = (weights[:, self._linear] ** 2 * self._energy[:, 1 : 1 + len(self._linear)]).sum(1)
        least = np.maximum(self._least, _LEAST_CHANGE**2 * terms)
        limit = np.maximum(_CLIP * np.sqrt(self._usual), 2 * np.sqrt(least))
        limit = np.where(settled, limit, np.inf)[:, None]
        errors = np.minimum(np.maximum(errors, -limit), limit)
        power, share = (errors * errors).sum(axis=1) / count, duration / _WINDOW
        centred = rows[:, :, self._watched] - self._means[:, None]
        self._means[:, 1:] += centred[:, :, 1:].sum(axis=1) * (0.5 * share / count)
        overlap = (errors[:, None] @ centred)[:, 0] * (settled[:, None] / count)
        self._overlap += share * (overlap - self._overlap)
        self._energy += share * ((centred * centred).sum(axis=1) / count - self._energy)
        self._error += share * (power - self._error)
        least = np.maximum(_LEAST_SHARE * self._error, least)[:, None]
        least = np.maximum(least, self._powers * self._usual[:, None])
        suspect = (self._overlap**2 > least * self._energy + 1e-300).any(axis=1) & settled
        self._held = suspect * (self._held + duration * (power > self._usual))
        usual = np.where(settled, np.minimum(power, 4 * self._usual), power)
        # The share is formed first, or rounding could take a variance below zero.
        self._usual += (usual - self._usual) * (duration / self._time.clip(duration, _USUAL_TIME))
        return bool(self._held.max() > _HOLD)
