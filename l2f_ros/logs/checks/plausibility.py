"""Catching a wrong unit or sign before it becomes a confident, wrong model."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import GRAVITY, Array
from l2f_ros.logs.channels import RATES, RawLog
from l2f_ros.logs.sampler import Readings

_DEGREE = math.pi / 180


def check_plausible(
    log: RawLog, stretches: Sequence[Readings], trusted: Collection[str] = ()
) -> None:
    """Raise an InputError for a channel that no flying aircraft can have given."""
    for name, cause, scale in _doubts(log, max(stretches, key=lambda each: len(each.time))):
        if name not in trusted:
            raise InputError(
                log.path,
                name,
                f"{cause}; check its unit and sign. A mapping file corrects them, as in "
                f"'corrections: {{{name}: {{scale: {scale:g}}}}}'. If the log is right as it is, "
                f"write 'trust: [{name}]' there.",
            )


def _doubts(log: RawLog, readings: Readings) -> Iterator[tuple[str, str, float]]:
    """Each channel in doubt, why, and the factor that may mend it."""
    values = readings.values
    for name, column, limit, unit in (
        *((name, 6 + index, 15.0, "rad/s") for index, name in enumerate(RATES)),
        ("pitch", 4, 1.6, "rad"),
        ("alpha", 14, 1.2, "rad"),
        ("beta", 15, 1.2, "rad"),
        ("airspeed", 12, 700.0, "m/s"),
    ):
        if (size := _quantile(np.abs(values[:, column]), 0.9)) > limit:
            yield name, f"is often above {size:.3g} {unit}", 0.01 if unit == "m/s" else _DEGREE
    for name, series in log.surfaces.items():
        size = _quantile(np.abs(series.values), 0.95)
        if size > 1.6 and _quantile(np.abs(readings.surfaces), 1.0) > 1.6:
            yield name, f"is often above {size:.3g} rad", _DEGREE
    # Aerobatics give any load, but even they bear the weight for a good part of their time upright.
    upright = ~(np.cos(values[:, 3]) * np.cos(values[:, 4]) < 0.5)
    loads = values[upright, 11] / GRAVITY
    usual = _quantile(loads, 0.5)
    if log.has("az") and upright.mean() > 0.25 and (usual < -6 or _quantile(loads, 0.25) > -0.25):
        level = "an accelerometer whose z axis points down reads -1 g in level flight"
        yield "az", f"is usually {usual:.2g} g, but {level}", -1


def _quantile(values: Array, share: float) -> float:
    finite = values[np.isfinite(values)]
    return float(np.quantile(finite, share)) if len(finite) else np.nan
