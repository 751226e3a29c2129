"""Frequency responses that assume no model, from stick to rate."""

from __future__ import annotations

import numpy as np

from l2f_ros.core.signals import Array, Response
from l2f_ros.modeling.plane import Observation

POINTS = 6
"""Frequencies in a response: one for each harmonic of an effector's test input."""


def rate_response(seen: Observation, shares: Array, rate: Response) -> Array:
    """Rows of frequency, gain, phase and coherence, shape (4, POINTS). Zero if nothing moved.

    `shares` are the axis's row of the mixer. With r the inputs, u the commands and y the rate,
    the response is S_ru^-1 S_ry, which feedback does not bias. It is solved for all effectors at
    once, since feedback moves the others too. The bands hold equal parts of this axis's r.
    The coherence is that of y with r, once the other effectors' inputs are taken out of both.
    """
    result = np.zeros((4, POINTS))
    if not shares.any():
        return result
    stick = shares / (shares @ shares)
    reference = stick @ seen.inputs
    power = np.abs(reference) ** 2
    if not power.any():
        return result
    middle = (np.cumsum(power) - power / 2) / power.sum()
    member = np.minimum(middle * POINTS, POINTS - 1).astype(int) == np.arange(POINTS)[:, None]
    filled = member @ power > 0
    # With few data one frequency holds several parts, and serves for each of them.
    member = member[np.flatnonzero(filled)[np.maximum(np.cumsum(filled) - 1, 0)]]
    others = seen.inputs[shares == 0]
    moved = np.concatenate([seen.commands[shares == 0], [stick @ seen.commands, rate]])
    cross = (member[:, None] * np.concatenate([others, [reference]]).conj()) @ moved.T
    response = (np.linalg.pinv(cross[:, :, :-1]) @ cross[:, :, -1:])[:, -1, 0]
    columns = np.concatenate([others, [reference, rate]])
    products = (member[:, None] * columns) @ columns.conj().T
    sizes = np.einsum("bii->bi", products).real
    inverse = np.linalg.inv(products + (1e-9 * sizes + 1e-100)[:, None] * np.eye(len(columns)))
    result[0] = (member @ (power * seen.frequencies)) / (member @ power)
    result[1], result[2] = np.abs(response), np.unwrap(np.angle(response))
    result[3] = (np.abs(inverse[:, -1, -2]) / inverse[:, -1, -1].real) * (
        np.abs(inverse[:, -1, -2]) / inverse[:, -2, -2].real
    )
    return result
