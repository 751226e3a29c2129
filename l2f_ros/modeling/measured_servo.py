"""The servo's delay and time constant, where the surfaces are measured."""

from __future__ import annotations

import numpy as np

from l2f_ros.core.signals import Array
from l2f_ros.modeling.instrumental import bounded_step
from l2f_ros.modeling.plane import DECIMATION
from l2f_ros.modeling.record import Record
from l2f_ros.modeling.rows import Columns
from l2f_ros.modeling.servo_fit import SERVO_LIMITS, SERVO_SPREAD, through_servo

_TIMING = 0.002  # s: the least error of a servo's lag
_ROWS_PER_SAMPLE = 10  # that make an independent one
_SLOWER = np.array([0.08, 0.02])  # s between the servos that are tried as a start
_STEPS = 3


def measured_servo(
    record: Record, columns: Columns, taps: Array, guess: Array, last: Array, *, search: bool
) -> tuple[Array, Array]:
    """Delay and time constant (2,), and their covariance, by output error.

    Each surface has a gain of its own, so that a reversed servo fits too. So does, locally, one
    that is half a period late, and therefore a `search` starts from the best of several, and not
    just from the `last` fit. What stood before the first row is unknown, and reaches the rows
    through their filter's `taps`.
    """
    weights = record.weights[::DECIMATION]
    before = np.pad(taps, (0, record.length))[: record.length]
    commands = np.vstack([record.steps[columns.commands], before])
    surfaces = record.steps[columns.surfaces, ::DECIMATION] * weights
    samples = DECIMATION * float(weights @ weights) / _ROWS_PER_SAMPLE
    mean, spread = guess[:2], SERVO_SPREAD[:2]

    def fit(servo: Array) -> tuple[float, Array, Array]:
        """The cost, which is twice the negative log posterior, its information and its descent."""
        paths = through_servo(commands, servo, DECIMATION) * weights
        unknown = np.linalg.qr(np.column_stack([before[::DECIMATION] * weights, paths[0, -1]]))[0]
        signals = np.array([paths[0, :-1], surfaces, *paths[1:, :-1]])
        signals -= signals @ unknown @ unknown.T
        moved, others = signals[0], signals[1:]
        gains = (others * moved).sum(axis=2) / ((moved * moved).sum(axis=1) + 1e-300)
        left = others - gains[:, :, None] * moved
        squares = (left[0] ** 2).sum(axis=1) + 1e-300
        scaled = left * np.sqrt(samples / squares)[:, None]
        slopes = (scaled[1:] * gains[0, :, None]).reshape(2, -1)
        cost = samples * np.log(squares).sum() + (((servo - mean) / spread) ** 2).sum()
        descent = slopes @ scaled[0].ravel() + (mean - servo) / spread**2
        return float(cost), slopes @ slopes.T + np.diag(spread**-2.0), descent

    servo = last[:2]
    if search:
        servo = min(servo, *(step * _SLOWER for step in range(4)), key=lambda start: fit(start)[0])
    for _ in range(_STEPS):
        _, information, descent = fit(servo)
        room = np.clip(SERVO_LIMITS[:, :2] - servo, -spread, spread)
        step = bounded_step(information, -descent, *room)
        servo = servo + step
        if np.abs(step).max() < _TIMING:
            break
    return servo, np.linalg.inv(information) + _TIMING**2 * np.eye(2)
