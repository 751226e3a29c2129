"""From rows of numbers with a column of time stamps, to a log whose time runs forward."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Array
from l2f_ros.logs.channels import KINDS, IncompleteLog, RawLog, Series
from l2f_ros.logs.formats.columns import INPUT_MARK, Column
from l2f_ros.logs.mapping import Mapping, derived_values

MAX_VALUES = 40_000_000  # in the columns that are used
LARGEST_CELL = 1e15  # in SI: a cell beyond this is a mark for a missing value
_RESTART = 1.0  # s: a clock that goes back by more than this was restarted


def require_time(log: RawLog, columns: Sequence[Column]) -> None:
    """Refuse a table that has no column of time."""
    if not any(column.name == "time" for column in columns):
        cause = (
            "no column is recognised as time; name it 'time [s]', or give it, or a "
            "`sample_rate`, in a mapping file"
        )
        raise IncompleteLog(log.path, "time", cause)


def makes_time(mapping: Mapping) -> bool:
    """Whether the mapping file works out the time, where no column gives it as it is."""
    return bool(
        mapping.sample_rate or ("time" in mapping.columns and mapping.columns["time"].derived)
    )


def add_rows(log: RawLog, columns: Sequence[Column], rows: Array, mapping: Mapping) -> None:
    """`add_table`, with the time that the mapping file works out."""
    names = [column.name for column in columns]
    if "time" not in names:
        source = mapping.columns.get("time")
        if source and all(INPUT_MARK + name in names for name in source.inputs):
            cells = [rows[:, names.index(INPUT_MARK + name)] for name in source.inputs]
            time = derived_values("time", source, cells)
        elif mapping.sample_rate:
            time = np.arange(len(rows)) / mapping.sample_rate
        else:
            require_time(log, columns)
        columns, rows = [*columns, Column(-1, "time", "time", 1.0)], np.column_stack([rows, time])
    add_table(log, columns, rows)


def add_table(log: RawLog, columns: Sequence[Column], rows: Array) -> None:
    """Add `rows`, shape (samples, columns) with NaN for an empty cell, which this overwrites."""
    with np.errstate(over="ignore", invalid="ignore"):
        rows *= [column.scale for column in columns]
        rows += [column.offset for column in columns]
    rows[(rows > LARGEST_CELL) | (rows < -LARGEST_CELL)] = np.nan
    clock = [column.name for column in columns].index("time")
    stamped = np.isfinite(rows[:, clock])
    if stamped.sum() < 2:
        raise InputError(log.path, columns[clock].header, "has fewer than two time stamps")
    if not stamped.all():
        _stamp_missing(rows[:, clock], stamped)
    stamped = np.isfinite(rows[:, clock])
    repeated = np.ones(len(rows), bool)
    repeated[0] = False
    for values in rows.T:
        repeated[1:] &= (values[1:] == values[:-1]) | (np.isnan(values[1:]) & np.isnan(values[:-1]))
    kept = np.flatnonzero(stamped & ~repeated)
    if len(kept) < len(rows):
        log.notes.append(
            f"{len(rows) - len(kept)} rows were repeats or had no time, and were left out."
        )
    time, order = run_forward(rows[kept, clock], log.notes)
    kept = kept[order]
    kinds = set()
    for column, values in zip(columns, rows.T, strict=True):
        if column.name == "time":
            continue
        series = Series(time, values[kept]).finite()
        if len(series.time) < 2:
            log.notes.append(f"The column '{column.header.strip()}' is empty.")
        elif column.name.startswith(INPUT_MARK):
            log.inputs[column.name.removeprefix(INPUT_MARK)] = series
        elif column.name in KINDS:
            log.channels[column.name] = series
        else:
            log.surfaces[column.name] = series
            kinds.add(column.surface_kind)
    if len(kinds) == 1:
        log.surface_kind = kinds.pop()


def _stamp_missing(time: Array, stamped: np.typing.NDArray[np.bool_]) -> None:
    """Give a row its time where the rows around it leave exactly the room for it."""
    known = np.flatnonzero(stamped)
    steps = np.diff(time[known]) / np.diff(known)
    missing = np.flatnonzero(~stamped)
    usual = np.median(steps)
    before = np.clip(np.searchsorted(known, missing) - 1, 0, len(steps) - 1)
    even = np.abs(steps[before] - usual) < 0.1 * abs(usual)
    # Rows after the last stamp are more likely a spreadsheet's totals than samples.
    even &= (missing >= known[0] - 1) & (missing < known[-1])
    missing, before = missing[even], before[even]
    time[missing] = time[known[before]] + steps[before] * (missing - known[before])


def run_forward(time: Array, notes: list[str]) -> tuple[Array, np.typing.NDArray[np.intp]]:
    """Stamps that never decrease, and the index of the sample that each belongs to.

    A lone wild stamp is dropped, a clock that restarts goes on after a gap, and whatever else is
    out of order is sorted.
    """
    index = np.arange(len(time))
    steps = np.diff(time)
    if (steps >= 0).all():
        return time, index
    if (steps < -_RESTART).mean() < 0.05 and (steps < 0).mean() < 0.5:
        lone = (np.minimum(abs(steps[:-1]), abs(steps[1:])) > _RESTART) & (
            steps[:-1] * steps[1:] < 0
        )
        index = np.delete(index, np.flatnonzero(lone) + 1)
        time = time[index]
        steps = np.diff(time)
        restarts = steps < -_RESTART
        time[1:] += np.cumsum(np.where(restarts, _RESTART - steps, 0.0))
        if restarts.any():
            notes.append(f"The clock restarts {restarts.sum()} times; the parts follow each other.")
        if lone.any():
            notes.append(f"{lone.sum()} samples with a wild time stamp were left out.")
    if (np.diff(time) < 0).any():
        notes.append("Samples that were out of order were sorted by time.")
    order = np.argsort(time, kind="stable")
    return time[order], index[order]
