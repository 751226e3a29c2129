"""Catching a wrong unit or sign before it becomes a confident, wrong model."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import GRAVITY, Array
from l2f_ros.logs.channels import RATES, RawLog
from l2f_ros.logs.sampler import Readings

_ADVICE = (
    "check its unit and sign. A mapping file corrects them, as in 'corrections: {%s: {scale: %g}}'"
)
_DEGREE = math.pi / 180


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
            advice = _ADVICE % (name, 0.01 if name == "airspeed" else _DEGREE)
            raise InputError(log.path, name, f"is often above {size:.3g} {unit}; {advice}")
    for name, series in log.surfaces.items():
        size = _quantile(np.abs(series.values), 0.95)
        if size > 1.6 and _quantile(np.abs(longest.surfaces), 1.0) > 1.6:
            advice = _ADVICE % (name, _DEGREE)
            raise InputError(log.path, name, f"is often above {size:.3g} rad; {advice}")
    usual = _quantile(values[:, 11], 0.5) / GRAVITY
    inverted = _quantile(np.abs(values[:, 3]), 0.5) > 1.5
    if log.has("az") and not inverted and not -6 < usual < -0.25:
        raise InputError(
            log.path,
            "az",
            f"is usually {usual:.2g} g, but an accelerometer whose z axis points down reads "
            f"-1 g in level flight; {_ADVICE % ('az', -1)}",
        )


def _quantile(values: Array, share: float) -> float:
    finite = values[np.isfinite(values)]
    return float(np.quantile(finite, share)) if len(finite) else np.nan
