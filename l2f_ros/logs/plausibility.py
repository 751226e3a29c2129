"""Catching a wrong unit or sign before it becomes a confident, wrong model."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, Array
from l2f_ros.logs.channels import ATTITUDE, RATES, RawLog
from l2f_ros.logs.sampler import Readings

_SPAN = 10  # frames over which rates are compared with the change of attitude
_ADVICE = "check its unit and sign, which a mapping file can correct"


def check_plausible(log: RawLog, stretches: Sequence[Readings]) -> None:
    """Raise an InputError for a channel that no flying aircraft can have given."""
    longest = max(stretches, key=lambda readings: len(readings.time))
    values = longest.values
    for name, column, limit, unit in (
        *((name, 6 + index, 15.0, "rad/s") for index, name in enumerate(RATES)),
        ("pitch", 4, 1.6, "rad"),
        ("alpha", 14, 1.2, "rad"),
        ("beta", 15, 1.2, "rad"),
        ("airspeed", 12, 700.0, "m/s"),
    ):
        size = _quantile(np.abs(values[:, column]), 0.9)
        if size > limit:
            raise InputError(log.path, name, f"is often above {size:.3g} {unit}; {_ADVICE}")
    if (size := _quantile(np.abs(longest.surfaces), 0.95)) > 1.6:
        raise InputError(log.path, "surfaces", f"one is often above {size:.3g} rad; {_ADVICE}")
    usual = _quantile(values[:, 11], 0.5) / GRAVITY
    inverted = _quantile(np.abs(values[:, 3]), 0.5) > 1.5
    if log.has("az") and not inverted and not -6 < usual < -0.25:
        raise InputError(
            log.path,
            "az",
            f"is usually {usual:.2g} g, but an accelerometer whose z axis points down reads "
            f"-1 g in level flight; {_ADVICE}",
        )
    if log.has(*ATTITUDE):
        _check_rates(log, values[:, 3:6], values[:, 6:9])


def _quantile(values: Array, share: float) -> float:
    finite = values[np.isfinite(values)]
    return float(np.quantile(finite, share)) if len(finite) else np.nan


def _check_rates(log: RawLog, attitude: Array, rates: Array) -> None:
    """Each body rate against the one that the attitude implies."""
    d_roll, d_pitch, d_yaw = (
        (np.diff(attitude, axis=0) + np.pi) % (2 * np.pi) - np.pi
    ).T / FRAME_TIME
    roll, pitch, _ = attitude[1:].T
    implied = (
        d_roll - d_yaw * np.sin(pitch),
        d_pitch * np.cos(roll) + d_yaw * np.cos(pitch) * np.sin(roll),
        d_yaw * np.cos(pitch) * np.cos(roll) - d_pitch * np.sin(roll),
    )
    for name, measured, expected in zip(RATES, rates[1:].T, implied, strict=True):
        count = len(measured) // _SPAN * _SPAN
        pair = np.array([measured[:count], expected[:count]]).reshape(2, -1, _SPAN).mean(axis=2)
        pair = pair[:, np.isfinite(pair).all(axis=0)]
        if pair.shape[1] < 20 or not pair.std(axis=1).all():
            continue
        (xx, xy), (_, yy) = np.cov(pair)
        if xy * xy > 0.7 * xx * yy and not 0.4 < xy / yy < 2.5:
            cause = f"is {xy / yy:.3g} times the rate that roll, pitch and yaw imply; {_ADVICE}"
            raise InputError(log.path, name, cause)
