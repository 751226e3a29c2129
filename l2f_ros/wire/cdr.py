"""Packing flat messages as CDR, the bytes that DDS carries and that bags store.

Filling a generated message and serialising it costs several times a control step. A Layout
does the same work in one `struct` call. The tests hold it to rclpy's and rosbags' bytes.
"""

from __future__ import annotations

import struct
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

_CODES = {
    "bool": "?",
    "int8": "b",
    "uint8": "B",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "float32": "f",
    "float64": "d",
    "string": "s",
}
_LITTLE_ENDIAN = b"\0\1\0\0"
_HEADER = len(_LITTLE_ENDIAN)
_SCALAR, _ARRAY, _SEQUENCE, _STRING, _STRINGS = range(5)
_struct = lru_cache(maxsize=1024)(struct.Struct)


class Layout:
    """The wire format of a list of ROS field types, such as `int32`, `float64[3]`, `string[]`."""

    def __init__(self, types: Iterable[str]) -> None:
        self._fields = [_parse(text) for text in types]
        self._shapes = [shape for shape, _, _ in self._fields]
        self._packer = lru_cache(maxsize=256)(self._compile)
        self._readers = {
            order: [
                (shape, code, struct.calcsize(code), _struct(f"{order}{count}{code}"))
                for shape, code, count in self._fields
            ]
            for order in "<>"
        }

    def pack(self, values: Iterable[Any]) -> bytes:
        """The serialised message with one value for each field."""
        flat: list[Any] = [_LITTLE_ENDIAN]
        lengths = []
        for shape, value in zip(self._shapes, values, strict=True):
            if shape == _SCALAR:
                flat.append(value)
            elif shape == _ARRAY:
                flat.extend(value)
            elif shape == _SEQUENCE:
                lengths.append(len(value))
                flat.append(len(value))
                flat.extend(value)
            else:
                if shape == _STRINGS:
                    lengths.append(len(value))
                    flat.append(len(value))
                for text in value if shape == _STRINGS else (value,):
                    encoded = text.encode()
                    lengths.append(len(encoded) + 1)
                    flat += (len(encoded) + 1, encoded)
        return self._packer(tuple(lengths)).pack(*flat)

    def _compile(self, lengths: tuple[int, ...]) -> struct.Struct:
        """The format for sequences and strings of these lengths, each item aligned to its size."""
        remaining = iter(lengths)
        runs = []
        for shape, code, count in self._fields:
            if shape in (_SCALAR, _ARRAY):
                runs.append((count, code))
            elif shape == _STRINGS:
                runs.append((1, "I"))
                for _ in range(next(remaining)):
                    runs += [(1, "I"), (next(remaining), code)]
            else:
                runs += [(1, "I"), (next(remaining), code)]
        text, offset = f"<{_HEADER}s", 0
        for count, code in runs:
            size = struct.calcsize(code)
            padding = -offset % size if count else 0
            text += f"{padding}x{count}{code}"
            offset += padding + count * size
        return struct.Struct(f"{text}{-offset % 4}x")

    def unpack(self, data: bytes) -> list[Any]:
        """One value for each field, arrays as tuples. Raises ValueError on malformed bytes."""
        if data[:2] not in (b"\0\0", b"\0\1"):
            raise ValueError("the message is not plain CDR")
        order = "<" if data[1] else ">"
        values: list[Any] = []
        offset = _HEADER
        try:
            for shape, code, size, fixed in self._readers[order]:
                if shape <= _ARRAY:
                    offset += (_HEADER - offset) % size
                    value = fixed.unpack_from(data, offset)
                    values.append(value if shape else value[0])
                    offset += fixed.size
                elif shape == _SEQUENCE:
                    value, offset = _read_sequence(data, offset, order, code, size)
                    values.append(value)
                else:
                    count = 1
                    if shape == _STRINGS:
                        count, offset = _read_count(data, offset, order)
                    texts = []
                    for _ in range(count):
                        (text,), offset = _read_sequence(data, offset, order, code, size)
                        texts.append(text[:-1].decode(errors="replace"))
                    values.append(texts[0] if shape == _STRING else tuple(texts))
        except struct.error:
            raise ValueError("the message is cut short") from None
        return values


def _parse(text: str) -> tuple[int, str, int]:
    """The shape, struct code and fixed count of a field type."""
    name, bracket, count = text.removesuffix("]").partition("[")
    if name == "string":
        return _STRINGS if bracket else _STRING, "s", 1
    if count:
        return _ARRAY, _CODES[name], int(count)
    return _SEQUENCE if bracket else _SCALAR, _CODES[name], 1


def _read_count(data: bytes, offset: int, order: str) -> tuple[int, int]:
    offset += -offset % 4
    return _struct(order + "I").unpack_from(data, offset)[0], offset + 4


def _read_sequence(
    data: bytes, offset: int, order: str, code: str, size: int
) -> tuple[tuple[Any, ...], int]:
    count, offset = _read_count(data, offset, order)
    if count:
        offset += (_HEADER - offset) % size
    return _struct(f"{order}{count}{code}").unpack_from(data, offset), offset + count * size
