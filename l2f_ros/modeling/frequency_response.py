"""Frequency responses that assume no model: from stick to rate, and from command to surface."""

from __future__ import annotations

import numpy as np

from l2f_ros.core.signals import Array, Response
from l2f_ros.dynamics.servo import SampledServo, Servo, servo_slopes
from l2f_ros.modeling.instrumental import bounded_step
from l2f_ros.modeling.plane import Observation
from l2f_ros.modeling.servo_fit import SERVO_GUESS, SERVO_LIMITS, SERVO_SPREAD

POINTS = 6
"""Frequencies in a response: one for each harmonic of an effector's test input."""
_TIMING = 0.002  # s: the least error of a servo's lag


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


def measured_servo(observations: list[Observation], start: Array) -> tuple[Array, Array]:
    """Delay and time constant (2,), and their covariance, from surfaces that are measured.

    Each surface has a gain of its own, so that a reversed servo fits too.
    """
    mean, spread, servo = SERVO_GUESS[:2], SERVO_SPREAD[:2], start[:2]
    for _ in range(2):
        information, gradient = np.diag(spread**-2.0), (mean - servo) / spread**2
        for seen in observations:
            slopes = np.array(servo_slopes(servo[1], seen.frequencies))
            delayed = Servo(servo[0], 0.0).response(np.asarray(1j * seen.frequencies))
            lagged = SampledServo.of_mean_lags(0.0, servo[1]).response(seen.frequencies)
            moved = seen.commands * lagged * delayed
            power = np.abs(moved) ** 2
            gains = (moved.conj() * seen.surfaces).real.sum(axis=1) / (power.sum(axis=1) + 1e-300)
            errors = seen.surfaces - gains[:, None] * moved
            noise = (np.abs(errors) ** 2).sum(axis=1) / max(0.1 * seen.rows - 2, 0.1) + 1e-300
            for gain, own, shape, error, level in zip(
                gains, power, moved, errors, noise, strict=True
            ):
                centred = slopes - (slopes.real @ own / (own.sum() + 1e-300))[:, None]
                columns = gain * shape * centred
                information = information + (columns.conj() @ columns.T).real / level
                gradient = gradient + (columns.conj() @ error).real / level
        room = np.clip(SERVO_LIMITS[:, :2] - servo, -spread, spread)
        servo = servo + bounded_step(information, -gradient, *room)
    return servo, np.linalg.inv(information) + _TIMING**2 * np.eye(2)
