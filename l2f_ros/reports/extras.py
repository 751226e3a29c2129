"""What a page can save beside itself: its figures as files, and its numbers as CSV."""

from __future__ import annotations

import csv
import io
import math
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from l2f_ros.core.errors import InputError
from l2f_ros.core.output import as_text_cell

SUMMARY, REPORT = "summary.json", "report.html"
FIGURE_FORMATS = ("svg", "pdf", "png")
FIGURE_FOLDER, CSV_FOLDER = "figures", "csv"


@dataclass(frozen=True)
class Extras:
    """The formats in which to save every figure, and whether to save tables and time series."""

    figures: Sequence[str] = ()
    csv: bool = False

    def __post_init__(self) -> None:
        for kind in self.figures:
            if kind not in FIGURE_FORMATS:
                raise InputError(
                    "figures", "", f"{kind!r} is not one of {', '.join(FIGURE_FORMATS)}"
                )

    @property
    def folders(self) -> tuple[str, ...]:
        """The folders that are made beside the page."""
        return (FIGURE_FOLDER,) * bool(self.figures) + (CSV_FOLDER,) * self.csv


def csv_cell(value: object) -> str:
    """A number in full, nothing for what is unknown, and text that no spreadsheet will run."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return str(value)
    if isinstance(value, numbers.Real):
        return repr(float(value)) if math.isfinite(value) else ""
    return "" if value is None else as_text_cell(str(value))


def csv_file(rows: Iterable[Iterable[object]]) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel garbles ± and °."""
    text = io.StringIO()
    csv.writer(text).writerows(map(csv_cell, row) for row in rows)
    return text.getvalue().encode("utf-8-sig")
