"""Excel workbooks. Each sheet is read as the CSV file that it would be saved as."""

from __future__ import annotations

import contextlib
import csv
import datetime
import tempfile
import warnings
import zipfile
from functools import partial
from pathlib import Path
from typing import Any

import openpyxl

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.logs.channels import RawLog
from l2f_ros.logs.formats.autopilot import parsing
from l2f_ros.logs.formats.csv_log import read_csv
from l2f_ros.logs.formats.merge import merge
from l2f_ros.logs.mapping import Mapping

MAX_UNPACKED = 2**29  # bytes


def read_workbook(path: Path, aircraft: Aircraft, mapping: Mapping) -> RawLog:
    """Read the sheets of an .xlsx file as one flight. A formula gives its saved value."""
    kind = "Excel workbook"
    with parsing(RawLog(path, kind)), warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")
        with zipfile.ZipFile(file) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
                cause = f"unpacks to over {MAX_UNPACKED >> 20} MiB; save its sheets as CSV"
                raise InputError(path, "", cause)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with contextlib.closing(book):
            read = partial(_read_sheet, path, aircraft, mapping)
            return merge(
                path, kind, [(s.title, partial(read, s)) for s in book.worksheets], mapping
            )


def _read_sheet(path: Path, aircraft: Aircraft, mapping: Mapping, sheet: Any) -> RawLog:
    sheet.reset_dimensions()  # some programs write a wrong size
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy, size = Path(folder, "sheet.csv"), 0
        with copy.open("w", encoding="utf-8-sig", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            for row in sheet.iter_rows(values_only=True):
                size += writer.writerow(map(_text, row))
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
