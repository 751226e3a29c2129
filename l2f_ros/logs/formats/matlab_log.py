"""MATLAB files: vectors by name, in structures or not, or a matrix with its columns' names."""

from __future__ import annotations

import contextlib
import faulthandler
import itertools
import math
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat
from scipy.io.matlab import matfile_version, varmats_from_mat

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.interrupts import ENDINGS
from l2f_ros.core.signals import Array
from l2f_ros.core.unpacking import MAX_RATIO
from l2f_ros.logs.channels import CHANNEL_NAMES, IncompleteLog, RawLog, plain_name
from l2f_ros.logs.formats.autopilot import parsing
from l2f_ros.logs.formats.columns import ColumnFinder, header_splits
from l2f_ros.logs.formats.dataflash import Exported
from l2f_ros.logs.formats.merge import merge
from l2f_ros.logs.formats.table import MAX_VALUES, add_rows, makes_time, require_time
from l2f_ros.logs.mapping import Mapping

_KIND = "MATLAB file"
_DAMAGED = "is a damaged or cut-off MATLAB file"
_TOO_MUCH = f"{_DAMAGED}, or unpacks to far more than its size; save it with -nocompression"
_FREE_MEMORY = 100 * 2**20  # bytes
_SECONDS_PER_BYTE = 2e-5  # of CPU, which is a hundred times what vectors of numbers take
_MAX_COLUMNS = 2000
_MAX_DEPTH = 4
_NAME_LISTS = (
    "names",
    "header",
    "headers",
    "columns",
    "labels",
    "lab",
    "varlab",
    "colheaders",
    "variablenames",
    "channels",
)
_UNIT_LISTS = ("units", "unit", "variableunits", "varunits")

_Found = tuple[str, str, str, Array]  # path, name, unit, values
_Loaded = tuple[list[_Found], bool] | Exported
_CHILD = """
import sys
del sys.path[0]  # the working folder
import pickle
answer, sys.stdout = sys.stdout.buffer, sys.stderr
sys.path[:] = pickle.load(sys.stdin.buffer)
function, *arguments = pickle.load(sys.stdin.buffer)
try:
    result = function(*arguments)
except Exception as error:
    result = error
pickle.dump(result, answer)
answer.flush()
"""


def read_matlab(path: Path, aircraft: Aircraft, mapping: Mapping, part: str = "") -> RawLog:
    """Read a MAT-file of version 4 to 7. `part` names one of several files."""
    by_column = "time" in mapping.columns or bool(mapping.sample_rate)
    with parsing(RawLog(path, _KIND)), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            loaded = _load_apart(path, by_column)
        except (BrokenProcessPool, subprocess.CalledProcessError, MemoryError):
            raise InputError(path, "", _TOO_MUCH) from None
    if isinstance(loaded, Exported):
        from l2f_ros.logs.formats.ardupilot_log import read_messages

        return read_messages(path, loaded, aircraft, mapping)
    found, has_objects = loaded
    # The mapping file names a variable by its whole path; otherwise its own name speaks.
    sources = (mapping.columns | mapping.effectors).values()
    named = {plain_name(column) for source in sources for column in source.inputs}
    found = [(w, w if plain_name(w) in named else name, u, v) for w, name, u, v in found]
    found = _without_copies(found)
    finder = ColumnFinder(path, aircraft, mapping, part)
    if not found or (finder.recognised([name for _, name, _, _ in found]) < 2 and not named):
        some = ", ".join(where for where, *_ in found[:4])
        cause = f"no variable is recognised; give a mapping file for {some} and the rest"
        if has_objects or not found:
            what = (
                "holds a table or another object" if has_objects else "holds no vector of numbers"
            )
            cause = (
                f"{what}. Only MATLAB can open a table t: use writetable(t, 'flight.csv'), "
                "or s = table2struct(t, 'ToScalar', true); save('flight.mat', 's')"
            )
        raise IncompleteLog(path, "", cause)
    structures: dict[str, list[_Found]] = {}
    for entry in found:
        structures.setdefault(entry[0].rpartition(".")[0], []).append(entry)
    names = [[name for _, name, _, _ in vectors] for vectors in structures.values()]
    if clock := mapping.columns.get("time"):
        timed = [own for own in names if set(clock.inputs) <= set(own)]
    else:
        timed = [own for own in names if any(map(_is_time, own)) and finder.recognised(own) > 1]
    if len(timed) < 2:
        return _read_vectors(path, aircraft, mapping, part, found)
    read = partial(_read_vectors, path, aircraft, mapping)
    parts = [(name or path.name, vectors) for name, vectors in structures.items()]
    return merge(path, _KIND, [(name, partial(read, name, v)) for name, v in parts], mapping)


def _load_apart(path: Path, by_column: bool) -> _Loaded:
    """SciPy's compiled reader can crash on a damaged file, so it gets a process of its own.

    A fork is quick, but safe only on Linux. Multiprocessing's other ways would run the caller's
    script again.
    """
    if sys.platform == "linux" and hasattr(os, "fork"):
        with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
            return pool.submit(_load, path, by_column).result()
    request = pickle.dumps(sys.path) + pickle.dumps((_load, path, by_column))
    command = [sys.executable, "-c", _CHILD]
    done = subprocess.run(command, input=request, capture_output=True, check=True)
    result: _Loaded | Exception = pickle.loads(done.stdout)
    if isinstance(result, Exception):
        raise result
    return result


def _load(path: Path, by_column: bool) -> _Loaded:
    """The vectors, and whether there are objects too, which SciPy can neither size nor read.

    An export of an ArduPilot log gives its messages instead, unless it is wanted `by_column`.
    """
    faulthandler.disable()  # a crash here is reported as a damaged file
    for number in ENDINGS:  # a fork has the handlers of its parent, which will say what happened
        signal.signal(number, signal.SIG_DFL)
    if sys.platform == "linux":
        with contextlib.suppress(ImportError, OSError, ValueError):
            _limit_resources(path.stat().st_size)
    contents: dict[str, Any] = {}
    has_objects, size = False, 0
    with path.open("rb") as file:
        try:
            version_4 = not matfile_version(file)[0]
            for _, piece in [("", file)] if version_4 else varmats_from_mat(file):
                try:
                    size += sum(math.prod(shape) for _, shape, _ in whosmat(piece))
                except TypeError:
                    has_objects = True
                    continue
                if size > MAX_VALUES:
                    raise InputError(path, "", f"holds more than {MAX_VALUES:,} values; split it")
                contents |= loadmat(piece, simplify_cells=True)
        except OSError:
            raise InputError(path, "", _DAMAGED) from None
    contents.pop("__function_workspace__", None)
    if not by_column and contents.keys() & {"ATT_label", "IMU_label"}:
        messages = Exported(contents)
        if any(field == "LineNo" for _, field in messages.fields()):
            return messages
    return list(itertools.islice(_vectors(contents, "", _MAX_DEPTH), _MAX_COLUMNS)), has_objects


def _limit_resources(size: int) -> None:
    """Allow this process memory and time in proportion to the file, which SciPy unpacks unseen."""
    import resource

    pages = int(Path("/proc/self/statm").read_bytes().split()[0])
    memory = min(_FREE_MEMORY + MAX_RATIO * size, 64 * MAX_VALUES)
    resource.setrlimit(resource.RLIMIT_AS, (pages * resource.getpagesize() + memory,) * 2)
    seconds = round(1 + time.process_time() + _SECONDS_PER_BYTE * size)
    resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))


def _without_copies(found: list[_Found]) -> list[_Found]:
    """A saved workspace often holds one matrix under two names."""
    kept: dict[tuple[str, str, str, int], _Found] = {}
    for entry in found:
        where, name, unit, values = entry
        kept.setdefault((where.rpartition(".")[0], name, unit, hash(values.tobytes())), entry)
    return list(kept.values())


def _is_time(header: str) -> bool:
    return any(CHANNEL_NAMES.get(plain_name(name)) == "time" for name, _ in header_splits(header))


def _read_vectors(
    path: Path, aircraft: Aircraft, mapping: Mapping, part: str, found: list[_Found]
) -> RawLog:
    log = RawLog(path, _KIND)
    finder = ColumnFinder(path, aircraft, mapping, part)
    columns = finder.find([name for _, name, _, _ in found], [unit for _, _, unit, _ in found])
    if not columns or not makes_time(mapping):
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
    add_rows(log, columns, rows.astype(np.float64, copy=False), mapping)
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
