"""Excel workbooks. Each sheet is read as the CSV file that it would be saved as."""

from __future__ import annotations

import contextlib
import csv
import datetime
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import openpyxl

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.output import writing
from l2f_ros.core.unpacking import MAX_RATIO, check_expansion
from l2f_ros.logs.channels import RawLog
from l2f_ros.logs.formats.autopilot import parsing
from l2f_ros.logs.formats.csv_log import read_csv
from l2f_ros.logs.formats.merge import merge
from l2f_ros.logs.mapping import Mapping

MAX_UNPACKED = 2**29  # bytes
_MAX_ROWS = 2**20  # as in Excel
# What a workbook may hold before it must show values for it. XML is slow to parse.
_FREE_BYTES = 2**19
_FREE_TAGS = 100_000
_FREE_CELLS = 2**21  # which the file leaves out, and the library fills in
_NEARLY_EMPTY = "holds next to no data: over 99% of its cells are empty; delete them, or use CSV"


def read_workbook(path: Path, aircraft: Aircraft, mapping: Mapping) -> RawLog:
    """Read the sheets of an .xlsx file as one flight. A formula gives its saved value."""
    kind = "Excel workbook"
    with parsing(RawLog(path, kind)), warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")
        with zipfile.ZipFile(file) as archive:
            _check_archive(archive, path)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with contextlib.closing(book):
            read = partial(_read_sheet, path, aircraft, mapping, _Cells(path))
            return merge(
                path, kind, [(s.title, partial(read, s)) for s in book.worksheets], mapping
            )


def _check_archive(archive: zipfile.ZipFile, path: Path) -> None:
    """Refuse, from its bytes alone, a workbook that would take long to parse and give little."""
    members = archive.infolist()
    size = sum(member.file_size for member in members)
    if size > MAX_UNPACKED:
        cause = f"unpacks to over {MAX_UNPACKED >> 20} MiB; save its sheets as CSV"
        raise InputError(path, "", cause)
    if {member.compress_type for member in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise InputError(path, "", "is packed in a way that Excel does not read")
    check_expansion(path, size, path.stat().st_size, _FREE_BYTES)
    tags = values = 0
    # The sheets come first, since their values are what the rest is measured against.
    for member in sorted(members, key=lambda member: "worksheets/" not in member.filename):
        with archive.open(member) as stream:
            while piece := stream.read(2**16):
                if b"<!ENTITY" in piece:
                    raise InputError(path, "", "defines XML entities, as no workbook does")
                if not member.filename.startswith(("xl/media/", "xl/embeddings/")):
                    tags += piece.count(b"<")
                    values += (piece.count(b"v>") + piece.count(b"is>")) // 2
                if tags > _FREE_TAGS + MAX_RATIO * values:
                    raise InputError(path, "", _NEARLY_EMPTY)


class _Cells:
    """Gives the rows of a workbook's sheets, for as long as enough of their cells are filled."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._empty = self._filled = 0

    def rows(self, sheet: Any) -> Iterator[tuple[object, ...]]:
        sheet.reset_dimensions()  # some programs write a wrong size
        for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
            if number > _MAX_ROWS:
                cause = f"has a row past number {_MAX_ROWS:,}, which is the last of a sheet"
                raise InputError(self._path, sheet.title, cause)
            empty = row.count(None)
            self._empty, self._filled = self._empty + empty + 1, self._filled + len(row) - empty
            if self._empty > _FREE_CELLS + MAX_RATIO * self._filled:
                raise InputError(self._path, sheet.title, _NEARLY_EMPTY)
            yield row if empty < len(row) else ()


def _read_sheet(
    path: Path, aircraft: Aircraft, mapping: Mapping, cells: _Cells, sheet: Any
) -> RawLog:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy, size = Path(folder, "sheet.csv"), 0
        with writing(copy), copy.open("w", encoding="utf-8-sig", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            for row in cells.rows(sheet):
                size += writer.writerow(map(_text, row)) if row else file.write("\n")
                if size > MAX_UNPACKED:
                    raise InputError(path, sheet.title, "is too large; save it as CSV")
        try:
            return read_csv(copy, aircraft, mapping, lambda done: None, part=sheet.title)
        except InputError as error:
            source = f"{path}, sheet '{sheet.title}'" if error.source == str(copy) else error.source
            raise type(error)(source, error.field, error.cause) from None


def _text(cell: object) -> str:
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if cell is None else " ".join(str(cell).split())
