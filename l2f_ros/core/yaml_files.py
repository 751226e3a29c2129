"""The one reader of YAML, and of the text encodings that editors save."""

from __future__ import annotations

import codecs
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.constructor import DuplicateKeyError, SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from l2f_ros.core.errors import InputError

MAX_BYTES = 256 * 1024
MAX_VALUES = 100_000
MAX_DEPTH = 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


class _Constructor(SafeConstructor):
    """Keeps dates as text, since no field is a date and a name may look like one."""


_Constructor.add_constructor("tag:yaml.org,2002:timestamp", SafeConstructor.construct_yaml_str)


def detect_encoding(head: bytes) -> str:
    """The encoding of a text file, from its byte-order mark or else from its first bytes."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if b"\0" in head[:8]:
        return "utf-16-be" if head.index(b"\0") % 2 == 0 else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def read_text(path: Path, max_bytes: int = MAX_BYTES) -> str:
    """The text of a small file."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(path, "", "is not a regular file")
        with path.open("rb") as stream:
            raw = stream.read(max_bytes + 1)
    except OSError as error:
        raise InputError(path, "", f"cannot be read: {error.strerror}") from None
    if len(raw) > max_bytes:
        raise InputError(path, "", f"is larger than the limit of {max_bytes // 1024} KiB")
    try:
        return raw.decode(detect_encoding(raw))
    except UnicodeDecodeError as error:
        raise InputError(path, "", f"is not text: undecodable byte {error.start}") from None


def parse_yaml(text: str, source: object) -> Any:
    """Parse YAML 1.2, in which 1e-3 is a number. Duplicate keys are refused."""
    parser = YAML(typ="safe", pure=True)
    parser.Constructor = _Constructor
    try:
        data = parser.load(text.replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a"))
    except MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}" if error.problem_mark else ""
        cause = str(error.problem)
        if isinstance(error, DuplicateKeyError):
            cause = cause.split(" with value")[0].removeprefix("found ")
        raise InputError(source, line, cause) from None
    except RecursionError:
        raise InputError(source, "", f"is nested more than {MAX_DEPTH} deep") from None
    except (YAMLError, ValueError, TypeError) as error:
        raise InputError(source, "", f"is not YAML: {str(error).splitlines()[0]}") from None
    _check_size(data, source)
    return data


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping that a YAML file holds."""
    data = parse_yaml(read_text(path), path)
    if not isinstance(data, dict):
        found = "is empty" if data is None else "holds no mapping"
        raise InputError(path, "", f"{found}; expected lines of the form 'key: value'")
    return data


def _check_size(data: object, source: object) -> None:
    """Refuse documents whose aliases expand without bound."""
    pending = [(data, 0)]
    for count in range(MAX_VALUES + 1):
        if count == len(pending):
            return
        value, depth = pending[count]
        if depth > MAX_DEPTH:
            raise InputError(source, "", f"is nested more than {MAX_DEPTH} deep")
        if isinstance(value, dict | list):
            children = value.values() if isinstance(value, dict) else value
            pending.extend((child, depth + 1) for child in children)
        if len(pending) > MAX_VALUES:
            break
    raise InputError(source, "", f"expands to more than {MAX_VALUES} values")
