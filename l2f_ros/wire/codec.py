"""One function that writes a message and one that reads it, compiled from the list of its fields.

`cdr.Layout` walks the fields of every message. Nearly all messages of a topic have sequences of
the same lengths as the last, so here a single `struct` call and a single expression do the work.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Sequence
from typing import Any

from l2f_ros.wire.cdr import Layout

_CODES = {"bool": "?", "int8": "b", "uint8": "B", "uint16": "H", "int32": "i", "uint32": "I"}
_CODES |= {"float32": "f", "float64": "d", "string": "s"}
LITTLE_ENDIAN = b"\0\1\0\0"
_MAX_SHAPES = 64  # that are kept compiled


class Codec:
    """For a stamp and then fields of `types`, which are the attributes `paths` of a signal.

    No field is a sequence of strings. `build` makes a signal of the values, the stamp's first.
    """

    def __init__(
        self, types: Sequence[str], paths: Sequence[str], build: Callable[[list[Any]], Any]
    ) -> None:
        self._types, self._build = types, build
        self._layout = Layout(("int32", "uint32", *types))
        self._structs: dict[tuple[int, ...], struct.Struct] = {}
        self._readers: dict[int, Callable[[bytes], list[Any] | None]] = {}
        fetches, lengths, items = [], [], []
        for number, (kind, path) in enumerate(zip(types, paths, strict=True)):
            if _varies(kind):
                text = kind == "string"
                fetches.append(f"v{number} = signal.{path}" + ".encode()" * text)
                fetches.append(f"n{number} = len(v{number})" + " + 1" * text)
                lengths.append(f"n{number},")
                items += [f"n{number}", f"v{number}" if text else f"*v{number}"]
            else:
                items.append("*" * ("[" in kind) + f"signal.{path}")
        self.encode: Callable[[Any, int, int], bytes] = _function(
            "signal, seconds, nanoseconds",
            *fetches,
            f"lengths = ({' '.join(lengths)})",
            "packer = structs.get(lengths) or compile(lengths)",
            f"return packer.pack({LITTLE_ENDIAN!r}, seconds, nanoseconds, {', '.join(items)})",
            structs=self._structs,
            compile=self._struct,
        )

    def decode(self, data: bytes) -> Any:
        """The signal in a message. Raises ValueError on malformed bytes."""
        reader = self._readers.get(len(data))
        values = reader(data) if reader else None
        if values is None:
            values = self._layout.unpack(data)
            if reader is None and len(self._readers) < _MAX_SHAPES:
                self._readers[len(data)] = self._reader(values[2:], len(data))
        return self._build(values)

    def _struct(self, lengths: tuple[int, ...]) -> struct.Struct:
        """The format for these lengths of the fields that vary, each item aligned to its size."""
        runs, remaining = [(1, "i"), (1, "I")], iter(lengths)
        for kind in self._types:
            name, _, count = kind.removesuffix("]").partition("[")
            if _varies(kind):
                runs += [(1, "I"), (next(remaining), _CODES[name])]
            else:
                runs.append((int(count or 1), _CODES[name]))
        text, offset = "<4s", 0
        for number, code in runs:
            size = struct.calcsize(code)
            padding = -offset % size if number else 0
            text += f"{padding}x{number}{code}"
            offset += padding + number * size
        packer = struct.Struct(f"{text}{-offset % 4}x")
        if len(self._structs) < _MAX_SHAPES:
            self._structs[lengths] = packer
        return packer

    def _reader(self, sample: list[Any], size: int) -> Callable[[bytes], list[Any] | None]:
        """Reads messages of the sample's shape, and gives None for any other of that size."""
        checks, items, lengths, place = [f"v[0] == {LITTLE_ENDIAN!r}"], ["v[1]", "v[2]"], [], 3
        for kind, value in zip(self._types, sample, strict=True):
            if _varies(kind):
                lengths.append(len(value.encode()) + 1 if kind == "string" else len(value))
                checks.append(f"v[{place}] == {lengths[-1]}")
                place += 1
            if "[" in kind:
                items.append(f"v[{place}:{place + len(value)}]")
                place += len(value)
            else:
                items.append(f"v[{place}]" + "[:-1].decode(errors='replace')" * (kind == "string"))
                place += 1
        packer = self._struct(tuple(lengths))
        if packer.size != size:
            return lambda _: None
        read: Callable[[bytes], list[Any] | None] = _function(
            "data",
            "v = unpack(data)",
            f"return [{', '.join(items)}] if {' and '.join(checks)} else None",
            unpack=packer.unpack,
        )
        return read


def _varies(kind: str) -> bool:
    return kind == "string" or kind.endswith("[]")


def _function(arguments: str, *lines: str, **names: Any) -> Any:
    """Its text is made of this package's own field names and of counts, never of a message's."""
    exec("\n    ".join([f"def function({arguments}):", *lines]), names)
    return names["function"]
