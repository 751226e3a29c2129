"""Logs that were compressed for sending: xz, bzip2, gzip and ZIP."""

from __future__ import annotations

import bz2
import contextlib
import gzip
import lzma
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from l2f_ros.core.errors import InputError

_STREAMS: dict[bytes, Any] = {
    b"\xfd7zXZ\0": lzma.open,
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}
_ZIP = b"PK\x03\x04"
_DAMAGE = (EOFError, OSError, RuntimeError, ValueError, lzma.LZMAError, zlib.error, zipfile.error)


def is_workbook(path: Path) -> bool:
    """Whether this is an Excel file of 2007 or later."""
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except _DAMAGE:
        return False


@contextlib.contextmanager
def unpacked(path: Path, limit: int, notes: list[str]) -> Iterator[Path]:
    """The file itself, or a temporary copy of what it holds. An error names the original."""
    with path.open("rb") as file:
        head = file.read(8)
    opener = next((opener for mark, opener in _STREAMS.items() if head.startswith(mark)), None)
    if head.startswith(_ZIP) and not is_workbook(path):
        opener = _only_member
    if opener is None:
        yield path
        return
    # Windows cannot delete a file that a parser which failed has left open.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy = Path(folder, f"log{Path(path.stem).suffix[:8]}")
        with copy.open("wb") as target:
            for piece in _pieces(path, opener, notes):
                if target.tell() + len(piece) > limit:
                    raise InputError(path, "", f"unpacks to over {limit >> 20} MiB; split it")
                target.write(piece)
            if not target.tell():
                raise InputError(path, "", "is an empty or damaged archive or workbook")
        try:
            yield copy
        except InputError as error:
            source = path if error.source == str(copy) else error.source
            raise type(error)(source, error.field, error.cause) from None


def _pieces(path: Path, opener: Any, notes: list[str]) -> Iterator[bytes]:
    try:
        with opener(path) as stream:
            while piece := stream.read1(2**16):
                yield piece
    except _DAMAGE:
        notes.append("The compressed file is damaged; it was read as far as it is whole.")


@contextlib.contextmanager
def _only_member(path: Path) -> Iterator[Any]:
    with zipfile.ZipFile(path) as archive:
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if len(names) != 1:
            raise InputError(path, "", f"is a ZIP archive of {len(names)} files; unpack it")
        with archive.open(names[0]) as stream:
            yield stream
