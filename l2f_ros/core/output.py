"""Where results go. Nothing here ever replaces a file."""

from __future__ import annotations

import itertools
import json
import math
import re
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from l2f_ros.core.errors import InputError


def output_directory(chosen: Path | None, files: Iterable[str], default: Path) -> Path:
    """Make the folder that `--out` chose, which must hold none of `files`.

    With no choice, make a new folder: `default` with the date and time added to its name.
    """
    try:
        if chosen is None:
            return _dated_directory(default)
        for name in files:
            if (chosen / name).exists() or (chosen / name).is_symlink():
                cause = f"already holds {name}, which is never overwritten; choose another --out"
                raise InputError(chosen, "", cause)
        chosen.mkdir(parents=True, exist_ok=True)
    except FileExistsError as error:
        raise InputError(error.filename, "", "is a file, where a folder is needed") from None
    except OSError as error:
        raise InputError(chosen or default, "", f"cannot be made: {error.strerror}") from None
    return chosen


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
    if isinstance(value, np.ndarray | np.generic):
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
    path.touch(exist_ok=False)
    try:
        path.write_text(text, encoding="utf-8", errors="replace", newline="\n")
    except OSError as error:
        path.unlink()
        raise InputError(path, "", f"cannot be written: {error.strerror}") from None


def printable(text: str, mark: str = " ") -> str:
    """Text from a file, with `mark` for each control character that a terminal would obey."""
    return "".join(letter if letter.isprintable() else mark for letter in text)
