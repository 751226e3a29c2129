"""Logs that were compressed for sending: xz, bzip2, gzip and ZIP."""

from __future__ import annotations

import bz2
import contextlib
import copy
import gzip
import io
import lzma
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from l2f_ros.core.errors import InputError
from l2f_ros.core.output import writing
from l2f_ros.core.unpacking import check_expansion

_STREAMS: dict[bytes, Any] = {
    b"\xfd7zXZ\0": lzma.open,
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}
_ZIP = b"PK\x03\x04"
_MAX_DIRECTORY = 2**20  # bytes of a ZIP archive's list of files
_PIECE = 2**16  # bytes
_DAMAGE = (EOFError, OSError, RuntimeError, ValueError, lzma.LZMAError, zlib.error, zipfile.error)


class _Archive(io.FileIO):
    """Keeps zipfile from a huge list of files, which it would read in one piece and parse."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size is not None and size > _MAX_DIRECTORY:
            raise InputError(self.name, "", "is a ZIP archive of very many files; unpack it")
        return super().read(size)


def is_workbook(path: Path) -> bool:
    """Whether this is an Excel file of 2007 or later."""
    try:
        with _Archive(path) as file, zipfile.ZipFile(file) as archive:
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
        plain = Path(folder, f"log{Path(path.stem).suffix[:8]}")
        with path.open("rb") as file, writing(plain), plain.open("wb") as target:
            for piece in _pieces(file, opener, notes):
                size = target.tell() + len(piece)
                if size > limit:
                    raise InputError(path, "", f"unpacks to over {limit >> 20} MiB; split it")
                check_expansion(path, size, file.tell())
                target.write(piece)
            if not target.tell():
                raise InputError(path, "", "is an empty or damaged archive or workbook")
        try:
            yield plain
        except InputError as error:
            source = path if error.source == str(plain) else error.source
            raise type(error)(source, error.field, error.cause) from None


def _pieces(file: io.BufferedReader, opener: Any, notes: list[str]) -> Iterator[bytes]:
    try:
        with opener(file) as stream:
            # zipfile takes this many packed bytes of LZMA, and unpacks them all at once.
            size = 2**12 if isinstance(stream, zipfile.ZipExtFile) else _PIECE
            while piece := stream.read1(size):
                yield piece
    except _DAMAGE:
        notes.append("The compressed file is damaged; it was read as far as it is whole.")


@contextlib.contextmanager
def _only_member(file: io.BufferedReader) -> Iterator[Any]:
    with zipfile.ZipFile(file) as archive:
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if len(names) != 1:
            raise InputError(file.name, "", f"is a ZIP archive of {len(names)} files; unpack it")
        member: Any = copy.copy(archive.getinfo(names[0]))
        is_bzip2 = member.compress_type == zipfile.ZIP_BZIP2
        if (
            is_bzip2
        ):  # of which zipfile unpacks gigabytes in one step, so take its bytes as they are
            member.compress_type, member.file_size = zipfile.ZIP_STORED, member.compress_size
            member.CRC = None
        with archive.open(member) as raw, bz2.open(raw) if is_bzip2 else raw as stream:
            yield stream
