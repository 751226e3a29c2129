"""MATLAB files: vectors by name, in structures or not, or a matrix with its columns' names."""

from __future__ import annotations

import math
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Array
from l2f_ros.logs.autopilot import parsing
from l2f_ros.logs.channels import RawLog, plain_name
from l2f_ros.logs.columns import ColumnFinder
from l2f_ros.logs.mapping import Mapping
from l2f_ros.logs.table import MAX_VALUES, add_table, require_time

_MAX_COLUMNS = 2000
_MAX_DEPTH = 4
_NAME_LISTS = (
    "names",
    "header",
    "headers",
    "columns",
    "labels",
    "colheaders",
    "variablenames",
    "channels",
)
_UNIT_LISTS = ("units", "unit", "variableunits")

_Found = tuple[str, str, str, Array]  # path, name, unit, values


def read_matlab(path: Path, aircraft: Aircraft, mapping: Mapping) -> RawLog:
    """Read a MAT-file of version 4 to 7."""
    log = RawLog(path, "MATLAB file")
    with parsing(log), warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")
        try:
            if sum(math.prod(shape) for _, shape, _ in whosmat(file)) > MAX_VALUES:
                raise InputError(path, "", f"holds more than {MAX_VALUES:,} values; split it")
            contents = loadmat(file, simplify_cells=True)
        except OSError:
            raise InputError(path, "", "is a damaged or cut-off MATLAB file") from None
    found = list(_vectors(contents, "", _MAX_DEPTH))[:_MAX_COLUMNS]
    if not found:
        cause = "holds no vector of numbers; save a table t as table2struct(t, 'ToScalar', true)"
        raise InputError(path, "", cause)
    # The mapping file names a variable by its whole path; otherwise its own name speaks.
    named = {plain_name(source.column) for source in (mapping.columns | mapping.effectors).values()}
    headers = [where if plain_name(where) in named else name for where, name, _, _ in found]
    finder = ColumnFinder(path, aircraft, mapping)
    if finder.recognised(headers) < 2 and not named:
        some = ", ".join(where for where, *_ in found[:4])
        cause = f"no variable is recognised; give a mapping file for {some} and the rest"
        raise InputError(path, "", cause)
    columns = finder.find(headers, [unit for _, _, unit, _ in found])
    require_time(log, columns)
    lengths = Counter(len(found[column.index][3]) for column in columns)
    length = lengths.most_common(1)[0][0]
    for column in columns:
        where, _, _, values = found[column.index]
        if len(values) != length:
            raise InputError(
                path, where, f"has {len(values)} samples, but the others have {length}"
            )
    rows = np.column_stack([found[column.index][3] for column in columns])
    add_table(log, columns, rows.astype(np.float64, copy=False))
    return log


def _texts(group: dict[str, Any], keys: tuple[str, ...]) -> list[str]:
    """The list of strings, as a cell array or a character matrix, under one of these keys."""
    for key, value in group.items():
        if plain_name(key) in keys and isinstance(value, list | np.ndarray) and np.ndim(value) == 1:
            texts = [item.strip() if isinstance(item, str) else "" for item in value]
            if any(texts):
                return texts
    return []


def _numbers(value: Any) -> Array | None:
    numeric = isinstance(value, np.ndarray) and value.dtype.kind in "fiu"
    return value if numeric and value.ndim in (1, 2) and value.size > 1 else None


def _vectors(group: dict[str, Any], prefix: str, depth: int) -> Iterator[_Found]:
    names, units = _texts(group, _NAME_LISTS), _texts(group, _UNIT_LISTS)
    by_name = next(
        (v for k, v in group.items() if plain_name(k) in _UNIT_LISTS and isinstance(v, dict)), {}
    )
    for key, value in group.items():
        unit = by_name.get(key, group.get(f"{key}_unit", group.get(f"{key}_units")))
        if isinstance(value, dict):
            inner = {plain_name(name): item for name, item in value.items()}
            unit = inner.get("unit", inner.get("units"))
            data = _numbers(inner.get("data", inner.get("values")))
            if data is not None and data.ndim == 1 and isinstance(unit, str):
                yield prefix + key, key, unit, data
            elif depth:
                yield from _vectors(value, f"{prefix}{key}.", depth - 1)
        elif (data := _numbers(value)) is None:
            continue
        elif data.ndim == 1:
            yield prefix + key, key, unit if isinstance(unit, str) else "", data
        else:
            columns = data if len(data) < len(data.T) else data.T
            labelled = len(names) == len(columns)
            for index, column in enumerate(columns[:_MAX_COLUMNS]):
                where = f"{prefix}{key}(:,{index + 1})"
                own_unit = units[index] if len(units) == len(columns) else ""
                yield where, names[index] if labelled else where, own_unit, column
