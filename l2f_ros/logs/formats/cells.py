"""Numbers and clock times as people and spreadsheets write them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime

from l2f_ros.logs.units import is_unit

_MISSING = re.compile(
    r"|[-?.]|--|n/?a|n\.a\.|-?nan(\(ind\))?|null|none|missing|\\n|#(n/?a|nv|value!|div/0!|num!|ref!)",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"(?:(\d{1,3}):)?(\d{1,2}):(\d{2}(?:[.,]\d+)?)")
_DATE = re.compile(
    r"(\d{4})[-/](\d\d)[-/](\d\d)[T ](\d\d:\d\d:\d\d)(?:[.,](\d+))?\s*(Z|UTC|[+-]\d\d:?\d\d)?"
)
_DASHES = "\u2212\u2013\u2014"
_SEPARATORS = " \u00a0\u202f\u2009\u200b\u2019'\"="  # of thousands, or a spreadsheet's quoting
_SPACING = str.maketrans(_DASHES, "-" * len(_DASHES), _SEPARATORS)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


def decimal_mark(cells: Iterable[str]) -> str:
    """'.' or ',', by the vote of the cells that can be read in only one way."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        text = cell.translate(_SPACING).strip()
        for mark, other in (".,", ",."):
            number = re.fullmatch(rf"[+-]?[\d{other}]*[{mark}]\d+([eE][+-]?\d+)?", text)
            if number and not _GROUPED[other].fullmatch(text):
                votes[mark] += 1
    return "," if votes[","] > votes["."] else "."


def parse_number(cell: str, mark: str) -> float:
    """The cell's number, or NaN if it is empty. Raises ValueError for anything else."""
    text = unicodedata.normalize("NFKC", cell).translate(_SPACING).strip()
    if _MISSING.fullmatch(text):
        return math.nan
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    other = "," if mark == "." else "."
    if _GROUPED[mark].fullmatch(text):
        text = text.replace(other, "")
    elif "_" in text:
        raise ValueError(cell)
    return float(text.replace(",", "."))


def split_unit(cell: str) -> tuple[str, str]:
    """A cell such as `12.5 deg`, as its number and its unit."""
    parts = re.fullmatch(r"(.*?\d)\s*((?![eE][-+\d])[^\d\s.,].*)", cell.strip())
    return (parts[1], parts[2]) if parts and is_unit(parts[2]) else (cell, "")


def parse_clock(cell: str) -> float | None:
    """The seconds of `12:30:01.5` or of an ISO 8601 date and time, or None if it is neither."""
    text = cell.strip()
    if clock := _CLOCK.fullmatch(text):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    if date := _DATE.fullmatch(text):
        zone = date[6] if date[6] and date[6][0] in "+-" else "+0000"
        try:
            moment = datetime.strptime("".join((*date.group(1, 2, 3, 4), zone)), "%Y%m%d%H:%M:%S%z")
        except ValueError:
            return None
        return moment.timestamp() + float(f"0.{date[5] or 0}")
    return None


def is_value(cell: str) -> bool:
    """Whether the cell holds a number or a time, and so belongs to a row of data."""
    cell = split_unit(cell)[0]
    try:
        return not math.isnan(parse_number(cell, "."))
    except ValueError:
        try:
            return not math.isnan(parse_number(cell, ","))
        except ValueError:
            return parse_clock(cell) is not None
