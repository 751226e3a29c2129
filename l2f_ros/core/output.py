"""Where results go. Nothing here ever replaces a file, or leaves one cut off."""

from __future__ import annotations

import contextlib
import errno
import itertools
import json
import math
import os
import re
import time
from collections.abc import Iterable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from l2f_ros.core.errors import InputError
from l2f_ros.core.interrupts import deferred_interrupts


def output_directory(chosen: Path | None, files: Iterable[str], default: Path) -> Path:
    """Make the folder that `--out` chose, which must hold none of `files`.

    With no choice, make a new folder: `default` with the date and time added to its name.
    """
    try:
        if chosen is None:
            return _dated_directory(default)
        for name in files:
            if _is_taken(chosen / name):
                cause = f"already holds {name}, which is never overwritten; choose another --out"
                raise InputError(chosen, "", cause)
        chosen.mkdir(parents=True, exist_ok=True)
    except FileExistsError as error:
        raise InputError(error.filename, "", "is a file, where a folder is needed") from None
    except OSError as error:
        raise InputError(chosen or default, "", f"cannot be made: {error.strerror}") from None
    return chosen


def _is_taken(path: Path) -> bool:
    """An empty folder is not: a try that failed may have left it."""
    return path.is_symlink() or (any(path.iterdir()) if path.is_dir() else path.exists())


def file_name(text: str) -> str:
    """A user's text cut down to a harmless file name."""
    return re.sub(r"[^A-Za-z0-9_]+", "-", text).strip("-")[:60] or "flight"


def _dated_directory(base: Path) -> Path:
    base.parent.mkdir(parents=True, exist_ok=True)
    name = f"{base.name}-{time.strftime('%Y%m%d-%H%M%S')}"
    for count in itertools.count(1):
        path = base.with_name(name if count == 1 else f"{name}-{count}")
        try:
            path.mkdir()
        except FileExistsError:
            continue
        break
    return path


def json_ready(value: Any) -> Any:
    """Plain data for strict JSON: lists for arrays, and None for NaN and infinity."""
    if hasattr(value, "tolist"):  # numpy's, which `l2f` must not load before it has set its threads
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_json(path: Path, data: Any) -> None:
    """Save strict JSON as a new file."""
    write_text(path, json.dumps(json_ready(data), indent=1, allow_nan=False) + "\n")


def write_text(path: Path, text: str) -> None:
    """Save a new file, whole or not at all. FileExistsError if there is one already."""
    write_bytes(path, text.encode("utf-8", "replace"))


def write_bytes(path: Path, data: bytes) -> None:
    """The same for bytes."""
    with new_file(path), path.open("xb") as stream:
        stream.write(data)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write into an InputError: that of a full disk names no file."""
    try:
        yield
    except FileExistsError:
        raise
    except OSError as error:
        raise InputError(path, "", f"cannot be written: {error.strerror or error}") from None


@dataclass
class _Batch:
    """Files that stand or fall together, and what holds off signals until they are all written."""

    hold: contextlib.ExitStack
    files: list[Path] = field(default_factory=list)


_BATCH: ContextVar[_Batch | None] = ContextVar("batch", default=None)


@contextlib.contextmanager
def saved_together() -> Iterator[None]:
    """If one new file cannot be written, remove those before it, which would block another try.

    From the first file on, a signal to end is put off, since the work is all but done.
    """
    if _BATCH.get() is not None:
        yield
        return
    with contextlib.ExitStack() as hold:
        hold.callback(_BATCH.reset, _BATCH.set(_Batch(hold)))
        yield


@contextlib.contextmanager
def new_file(path: Path) -> Iterator[None]:
    """Around code that creates `path` in mode "x". If it fails, nothing is left of the file."""
    batch = _BATCH.get()
    if batch is not None and not batch.files:
        batch.hold.enter_context(deferred_interrupts())
    files = [] if batch is None else batch.files
    if os.path.lexists(path):
        raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(path))
    try:
        with writing(path):
            yield
    except FileExistsError:
        raise
    except BaseException:
        for file in (*files, path):
            with contextlib.suppress(OSError):
                file.unlink()
        raise
    files.append(path)


def as_text_cell(text: str) -> str:
    """Text that no spreadsheet will run: an apostrophe marks whatever could start a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def printable(text: str, mark: str = " ") -> str:
    """Text from a file, with `mark` for each control character that a terminal would obey."""
    return "".join(letter if letter.isprintable() else mark for letter in text)
