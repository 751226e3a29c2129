"""CSV logs, as people really save them."""

from __future__ import annotations

import csv
import itertools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Array
from l2f_ros.core.unpacking import MAX_RATIO
from l2f_ros.logs.channels import KINDS, IncompleteLog, RawLog
from l2f_ros.logs.formats.cells import decimal_mark, is_value, parse_clock, parse_number, split_unit
from l2f_ros.logs.formats.columns import Column, ColumnFinder
from l2f_ros.logs.formats.compressed import unpacked
from l2f_ros.logs.formats.lines import MAX_CHARACTERS as MAX_CHARACTERS
from l2f_ros.logs.formats.lines import MAX_LINE, is_blank, line_blocks, next_to_no_data
from l2f_ros.logs.formats.table import MAX_VALUES, add_rows, makes_time, require_time
from l2f_ros.logs.mapping import Mapping
from l2f_ros.logs.units import is_unit, to_si

HEADER_LINES = 200  # the header is looked for in these
_DELIMITERS = ",;\t| "
_HEADER_CELLS = 5000  # and in no more filled cells than these
_FREE_REPEATS = 2**20  # characters of rows that are there already
_FREE_TEXT = 2**16  # characters of lines that are no rows, which are slow to tell from rows


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    headers: list[str]
    units: list[str]
    first_row: int  # counted from 0
    mark: str  # decimal
    clocks: frozenset[int]


def read_csv(
    path: Path,
    aircraft: Aircraft,
    mapping: Mapping,
    progress: Callable[[float], None],
    part: str = "",
) -> RawLog:
    """Read a table of text, which may be compressed. `part` names one of several."""
    log = RawLog(path, "CSV")
    with unpacked(path, MAX_CHARACTERS, log.notes) as plain:
        blocks = line_blocks(plain, progress)
        head, rest = _take_head(blocks)
        finder = ColumnFinder(path, aircraft, mapping, part)
        layout = _find_layout(head, finder, path)
        columns = finder.find(layout.headers, layout.units, layout.clocks)
        if not columns or not makes_time(mapping):
            require_time(log, columns)
        log.notes += finder.overlooked(layout.headers, layout.units, columns)
        parser = _RowParser(log, layout, columns)
        number, count, chunks = layout.first_row + 1, 0, []
        for chunk in itertools.chain([head[layout.first_row :] + rest], blocks):
            chunks.append(parser.parse(chunk, number))
            number += len(chunk)
            count += chunks[-1].size
            if count > MAX_VALUES:
                raise InputError(path, "", f"holds more than {MAX_VALUES:,} values; split it")
    parser.finish()
    if not count:
        raise IncompleteLog(path, "", " ".join(["has a header but no rows of data.", *log.notes]))
    rows = np.concatenate(chunks)
    chunks.clear()
    add_rows(log, columns, rows, mapping)
    return log


def _take_head(blocks: Iterator[list[str]]) -> tuple[list[str], list[str]]:
    """The lines that show the layout, fewer if they are very long, and the rest of their block."""
    lines: list[str] = []
    for block in blocks:
        lines += block
        if len(lines) >= 2 * HEADER_LINES or sum(map(len, lines)) > 4 * MAX_LINE:
            break
    return lines[: 2 * HEADER_LINES], lines[2 * HEADER_LINES :]


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":  # a unit in brackets stays with its name
        line = re.sub(r"\s+(?=[\[(][^\d])", "_", line.strip().lstrip("#% ")).replace("\t", " ")
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _is_data(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell.strip()]
    return 2 * sum(map(is_value, filled)) > len(filled)


def _find_layout(head: list[str], finder: ColumnFinder, path: Path) -> _Layout:
    """The header is the line, split at the delimiter, in which most names are recognised."""
    if not any(line.strip() for line in head):
        raise IncompleteLog(path, "", "is empty")
    _join_wrapped_cells(head)
    best, row, delimiter = 0, 0, ","
    cells_tried = 0
    for number, line in enumerate(head[:HEADER_LINES]):
        if len(re.findall(r"[^\W\d_]", line)) < len(re.findall(r"\d", line)) / 2:
            continue
        for candidate in _DELIMITERS if cells_tried < _HEADER_CELLS else ():
            cells = _split(line, candidate)
            if candidate == " " and best and row == number:
                continue
            if len(cells) > max(best, 1):
                cells_tried += sum(map(bool, cells))
                if (count := finder.recognised(cells[:_HEADER_CELLS])) > best:
                    best, row, delimiter = count, number, candidate
    if best < 2 and finder.by_position:
        return _layout_without_header(head, path)
    if best < 2:
        raise IncompleteLog(
            path,
            "",
            f"no header was recognised in the first {HEADER_LINES} lines. Name the columns as "
            "in 'time [s],airspeed [m/s],alpha [deg],p [deg/s]'. A mapping file can give other "
            "names, or positions, as in 'columns: {time: {column: 1, unit: s}}'",
        )
    headers, units, first = _split(head[row], delimiter), [], row + 1
    for number in range(row + 1, min(row + 4, len(head))):
        cells = _split(head[number].lstrip("#% "), delimiter)
        if _is_data(cells):
            break
        if sum(map(is_unit, cells)) >= 2:
            units, first = cells, number + 1
            break
    return _layout(head, delimiter, headers, units, first)


def _layout_without_header(head: list[str], path: Path) -> _Layout:
    """The rows are the lines of numbers, split at the first delimiter that parts them evenly."""
    for delimiter in ";\t|, ":
        rows = [_split(line, delimiter) for line in head]
        if delimiter == "," and any(re.search(r"\d,\d+\s+[-+]?\d+,\d", line) for line in head[-5:]):
            continue  # decimal commas between spaces
        widths = [len(cells) if len(cells) > 1 and _is_data(cells) else 0 for cells in rows]
        width = max(set(widths) - {0}, key=widths.count, default=0)
        if width and 2 * widths.count(width) >= sum(
            bool(line.strip()) for line in head[widths.index(width) :]
        ):
            headers = [str(position) for position in range(1, width + 1)]
            return _layout(head, delimiter, headers, [], widths.index(width))
    raise IncompleteLog(path, "", f"has no rows of numbers in its first {len(head)} lines")


def _layout(
    head: list[str], delimiter: str, headers: list[str], units: list[str], first: int
) -> _Layout:
    sample = [cells for line in head[first:] if _is_data(cells := _split(line, delimiter))]
    clocks = {
        i for cells in sample[:5] for i, cell in enumerate(cells) if parse_clock(cell) is not None
    }
    mark = decimal_mark(itertools.chain.from_iterable(sample[:100]))
    return _Layout(delimiter, headers, units, first, mark, frozenset(clocks))


def _join_wrapped_cells(head: list[str]) -> None:
    """A spreadsheet may break a quoted header between its name and its unit."""
    for number in range(min(len(head), HEADER_LINES)):
        if head[number].count('"') % 2:
            rest = range(number + 1, min(len(head), number + HEADER_LINES))
            last = next((n for n in rest if head[n].count('"') % 2), None)
            if last is not None:
                head[last] = " ".join(line.rstrip("\n") for line in head[number : last + 1]) + "\n"
                head[number:last] = ["\n"] * (last - number)


class _RowParser:
    """Turns lines into the numbers of the columns that are used."""

    def __init__(self, log: RawLog, layout: _Layout, columns: Sequence[Column]) -> None:
        self._log = log
        self._layout = layout
        self._columns = columns
        self._indices = [column.index for column in columns]
        self._plain = not layout.clocks.intersection(self._indices)
        self._skipped: list[int] = []
        self._new_characters = self._repeats = self._text = 0

    def parse(self, lines: list[str], first_number: int) -> Array:
        """Shape (rows, columns), with NaN for an empty cell."""
        blank = set(filter(is_blank, distinct := set(lines)))
        if blank == distinct:
            return np.empty((0, len(self._columns)))
        filled = [line for line in lines if line not in blank] if blank else lines
        new = sum(map(len, distinct - blank))
        self._repeats += sum(map(len, filled)) - new
        rows = self._parse_plain(filled) if self._plain else None
        if rows is None:
            parsed, new = [], 0
            for number, line in enumerate(lines, first_number):
                if line in blank:
                    continue
                if row := self._parse_line(line, number):
                    parsed.append(row)
                    new += len(line) * (line in distinct)
                    distinct.discard(line)
                else:
                    self._text += len(line)
                    self._require_data(self._text - _FREE_TEXT, new, number, "not rows of numbers")
            rows = np.array(parsed).reshape(-1, len(self._columns))
        last = first_number + len(lines) - 1
        self._require_data(self._repeats - _FREE_REPEATS, new, last, "repeats")
        self._new_characters += new
        return rows

    def _require_data(self, excess: int, new: int, number: int, what: str) -> None:
        if excess > MAX_RATIO * (self._new_characters + new):
            raise next_to_no_data(self._log.path, number, what)

    def finish(self) -> None:
        """Note what was left out."""
        if self._skipped:
            self._log.notes.append(
                f"{len(self._skipped)} lines hold no whole row of data, and were left out; "
                f"the first is line {self._skipped[0]}."
            )

    def _parse_plain(self, lines: list[str]) -> Array | None:
        """The fast way, for full rows of plain numbers."""
        delimiter, width = self._layout.delimiter, len(self._layout.headers)
        if delimiter == " ":
            regular = all(len(line.split()) == width for line in lines)
        else:
            regular = all(line.count(delimiter) == width - 1 for line in lines)
        if not regular:
            return None
        if self._layout.mark == ",":
            if delimiter == "," or any("." in line for line in lines):
                return None
            lines = [line.replace(",", ".") for line in lines]
        try:
            return np.loadtxt(
                lines,
                delimiter=delimiter.strip(" ") or None,
                usecols=self._indices,
                quotechar='"',
                comments=None,
                ndmin=2,
            )
        except ValueError:
            return None

    def _parse_line(self, line: str, number: int) -> list[float] | None:
        layout, path = self._layout, self._log.path
        cells = _split(line, layout.delimiter)
        if not any(cell.strip() for cell in cells):
            return None
        cut_short = not line.endswith("\n")
        if cut_short and len(cells) <= max(self._indices):
            self._log.notes.append(f"The file is cut short in line {number}, which was left out.")
            return None
        row = []
        for column in self._columns:
            cell = cells[column.index] if column.index < len(cells) else ""
            try:
                row.append(self._parse_cell(cell, column))
            except ValueError:
                label = column.name == "time" and not re.search(r"\d", cell)
                if cut_short or label or not _is_data(cells):
                    self._skipped.append(number)  # a footer, a total or the header again
                    return None
                field = f"line {number}, column '{column.header.strip()}'"
                raise InputError(
                    path, field, f"'{cell.strip()[:40]}' is not a number in the column's unit"
                ) from None
        if any(cell.strip() for cell in cells[len(layout.headers) :]):
            hint = (
                "; with decimal commas, separate by semicolons" if layout.delimiter == "," else ""
            )
            cause = f"has {len(cells)} cells, but the header has {len(layout.headers)}{hint}"
            raise InputError(path, f"line {number}", cause)
        return row

    def _parse_cell(self, cell: str, column: Column) -> float:
        if column.index in self._layout.clocks:
            seconds = parse_clock(cell) if cell.strip() else math.nan
            if seconds is None:
                raise ValueError(cell)
            return seconds
        if self._layout.mark == "." and "_" not in cell:
            try:
                return float(cell)
            except ValueError:
                pass
        try:
            return parse_number(cell, self._layout.mark)
        except ValueError:
            number, unit = split_unit(cell)
            if to_si(unit, KINDS.get(column.name, "angle")) != column.scale:
                raise
            return parse_number(number, self._layout.mark)
