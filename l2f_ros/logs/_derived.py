"""The channels that a mapping file works out from columns, and those that it corrects."""

from __future__ import annotations

import numpy as np

from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Array
from l2f_ros.logs._formula import Formula
from l2f_ros.logs.channels import KINDS, RawLog, Series
from l2f_ros.logs.mapping import Mapping, Source, _Correction
from l2f_ros.logs.units import to_si


def derived_values(name: str, source: Source, inputs: list[Array]) -> Array:
    """A derived channel in SI, from the cells of the columns in `source.inputs`."""
    values = Formula(source.formula)(inputs) if source.formula else inputs[0]
    if source.calibration:
        cells, readings = np.transpose(source.calibration)
        inside = np.clip(values, cells[0], cells[-1])
        slopes = np.diff(readings) / np.diff(cells)
        beyond = (values - inside) * np.where(values < inside, slopes[0], slopes[-1])
        values = np.interp(values, cells, readings) + beyond
    size = to_si(source.unit or "-", KINDS.get(name, "angle")) or 1.0
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(size * (source.scale * values + source.offset))


def add_derived(log: RawLog, mapping: Mapping) -> None:
    """Work out each derived channel, at the times of the fastest column that it needs."""
    for name, source in (mapping.columns | mapping.effectors).items():
        if name == "time" or not source.derived:
            continue
        if absent := [column for column in source.inputs if column not in log.inputs]:
            raise InputError(log.path, absent[0], f"has no samples, but {name} is derived from it")
        inputs = [log.inputs[column] for column in source.inputs]
        time = max((series.time for series in inputs), key=len)
        cells = [s.values if np.array_equal(s.time, time) else s.at(time) for s in inputs]
        series = Series(time, derived_values(name, source, cells)).finite()
        if len(series.time) < 2:
            raise InputError(log.path, name, "has no value by the mapping file's formula")
        (log.channels if name in KINDS else log.surfaces)[name] = series
    log.inputs.clear()


def correct(log: RawLog, corrections: dict[str, _Correction]) -> None:
    """Apply corrections all at once, so that two channels can change places."""
    found = log.channels | log.surfaces
    for name, correction in corrections.items():
        if (series := found.get(correction.channel or name)) is None:
            cause = f"is to be corrected, but the log has only {', '.join(found)}"
            raise InputError(log.path, correction.channel or name, cause)
        with np.errstate(over="ignore", invalid="ignore"):
            values = correction.scale * series.values + correction.offset
        target = log.channels if name in KINDS else log.surfaces
        target[name] = Series(series.time - correction.delay, values)
