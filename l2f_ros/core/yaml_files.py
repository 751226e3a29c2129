"""The one reader of YAML, and of the text encodings that editors save."""

from __future__ import annotations

import codecs
import re
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.composer import Composer
from ruamel.yaml.constructor import DuplicateKeyError, SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, ScalarNode, SequenceNode

from l2f_ros.core.errors import InputError

MAX_BYTES = 256 * 1024
MAX_VALUES = 100_000
MAX_WRITTEN = 20_000
"""Keys and values as they stand in the text. MAX_VALUES counts them with aliases expanded."""
MAX_DEPTH = 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODING = re.compile(rb"(?:.*\n)?[ \t]*#.*?coding[:=][ \t]*([-\w.]+)")
# Windows-1250 and 1252 agree on these. Other scripts put many such bytes in a row.
_SHARED = "ÁÂÄÇÉËÍÎÓÔÖÚÜÝßáâäçéëíîóôöúüý°±µ§·€\u2013\u2014\u2018\u2019\u201c\u201d"
_AMBIGUOUS = re.compile(rf"[^\x00-\x7f{_SHARED}]|[^\x00-\x7f]{{3}}")


class _TooLargeError(Exception):
    """The document is past one of the limits on values."""


class _Composer(Composer):
    """Counts as it parses, since parsing is what takes the time."""

    _written = _depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self._written += 1
        if self._written > MAX_WRITTEN:
            raise _TooLargeError(f"holds more than {MAX_WRITTEN} keys and values")
        if self._depth > 2 * MAX_DEPTH:  # a merge key adds a level that the data will not have
            raise RecursionError
        self._depth += 1
        node = super().compose_node(parent, index)
        self._depth -= 1
        return node


class _Constructor(SafeConstructor):
    """Keeps dates as text, since no field is a date and a name may look like one."""

    def construct_document(self, node: Any) -> Any:
        """Refuse aliases and merge keys that expand without bound, before they are expanded."""
        pending = [(node, 0)]
        for each, depth in pending:
            if isinstance(each, SequenceNode):
                pending += [(child, depth + 1) for child in each.value]
            elif isinstance(each, MappingNode):
                pending += [(value, depth + 1) for _, value in each.value]
                pending += [(k, depth + 1) for k, _ in each.value if not isinstance(k, ScalarNode)]
            if depth > 10 * MAX_DEPTH:  # merges add depth that the data will not have
                raise RecursionError
            if len(pending) > MAX_VALUES:
                raise _TooLargeError(f"expands to more than {MAX_VALUES} values")
        return super().construct_document(node)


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


def read_text(path: Path, max_bytes: int = MAX_BYTES, errors: str = "strict") -> str:
    """The text of a small file. `errors` is as for `bytes.decode`."""
    raw = read_bytes(path, max_bytes)
    return _decode(raw, detect_encoding(raw), path, errors)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """A regular file of at most this size, or an InputError."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(path, "", "is not a regular file")
        with path.open("rb") as stream:
            raw = stream.read(max_bytes + 1)
    except OSError as error:
        raise InputError(path, "", f"cannot be read: {error.strerror}") from None
    if len(raw) > max_bytes:
        raise InputError(path, "", f"is larger than the limit of {max_bytes // 1024} KiB")
    return raw


def _decode(raw: bytes, encoding: str, path: Path, errors: str = "strict") -> str:
    try:
        return raw.decode(encoding, errors)
    except UnicodeDecodeError as error:
        raise InputError(path, "", f"is not text: undecodable byte {error.start}") from None
    except (LookupError, UnicodeError):
        raise InputError(path, "", f"names an unknown encoding, '{encoding[:40]}'") from None


def parse_yaml(text: str, source: object) -> Any:
    """Parse YAML 1.2, in which 1e-3 is a number. Duplicate keys are refused."""
    parser = YAML(typ="safe", pure=True)
    parser.Composer, parser.Constructor = _Composer, _Constructor
    try:
        data = parser.load(text.replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a"))
    except MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}" if error.problem_mark else ""
        cause = str(error.problem)
        if isinstance(error, DuplicateKeyError):
            cause = cause.split(" with value")[0].removeprefix("found ")
        raise InputError(source, line, cause) from None
    except _TooLargeError as error:
        raise InputError(source, "", str(error)) from None
    except RecursionError:
        raise InputError(source, "", f"is nested more than {MAX_DEPTH} deep") from None
    except (YAMLError, ValueError, TypeError) as error:
        raise InputError(source, "", f"is not YAML: {str(error).splitlines()[0]}") from None
    _values(data, source)
    return data


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping that a YAML file holds."""
    raw = read_bytes(path, MAX_BYTES)
    encoding = detect_encoding(raw)
    if encoding != "cp1252":
        data = parse_yaml(_decode(raw, encoding, path), path)
    elif declared := _CODING.match(raw):
        data = parse_yaml(_decode(raw, declared[1].decode(), path), path)
    else:
        data = parse_yaml(raw.decode(encoding, "replace"), path)
        _check_code_page(data, path)
    if not isinstance(data, dict):
        found = "is empty" if data is None else "holds no mapping"
        raise InputError(path, "", f"{found}; expected lines of the form 'key: value'")
    return data


def _check_code_page(data: object, path: Path) -> None:
    """Refuse text whose meaning depends on a code page that the file does not name."""
    for value in _values(data, path):
        for text in value if isinstance(value, dict) else (value,):
            if isinstance(text, str) and _AMBIGUOUS.search(text):
                raise InputError(
                    path,
                    "",
                    f"is not UTF-8, and '{text[:40]}' depends on the code page; save it as UTF-8, "
                    "or name the code page in a first line such as '# coding: cp1252'",
                )


def _values(data: object, source: object) -> list[object]:
    """Every value of a document that is not nested too deep."""
    pending = [(data, 0)]
    for value, depth in pending:
        if depth > MAX_DEPTH:
            raise InputError(source, "", f"is nested more than {MAX_DEPTH} deep")
        if isinstance(value, dict | list):
            children = value.values() if isinstance(value, dict) else value
            pending.extend((child, depth + 1) for child in children)
    return [value for value, _ in pending]
