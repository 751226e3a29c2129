"""The table of a multisine design: one row for each harmonic of each input.

An input is u(t) = amplitude_deg sum_k relative_amplitude sin(2 pi k t / period + phase_rad).
"""

from __future__ import annotations

import csv
import io
import math
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from l2f_ros.core.errors import InputError
from l2f_ros.core.yaml_files import read_text
from l2f_ros.excitation.multisine import MAX_HARMONIC, Multisine

FORMAT_VERSION = 1


@dataclass
class Spectrum:
    """The harmonics of one input, with their amplitudes (deg) and any phases (rad) given."""

    harmonics: list[int] = field(default_factory=list)
    amplitudes: list[float] = field(default_factory=list)
    phases: list[float] = field(default_factory=list)


def read_spectra(path: Path) -> tuple[dict[str, Spectrum], float | None]:
    """Each input's spectrum by name, and the period (s) if the table has one."""
    spectra: dict[str, Spectrum] = {}
    periods, used = set(), set()
    for row in _rows(path):
        if row.number("format", FORMAT_VERSION) > FORMAT_VERSION:
            raise row.error("format", f"is newer than this l2f_ros reads ({FORMAT_VERSION})")
        harmonic = row.number("k")
        if harmonic % 1 or not 1 <= harmonic <= MAX_HARMONIC:
            raise row.error("k", f"must be a whole number from 1 to {MAX_HARMONIC}")
        if harmonic in used:
            raise row.error(
                "k", f"harmonic {harmonic:g} is used twice; orthogonal inputs share none"
            )
        used.add(harmonic)
        spectrum = spectra.setdefault(_input_name(row, spectra), Spectrum())
        spectrum.harmonics.append(int(harmonic))
        spectrum.amplitudes.append(row.size("amplitude_deg") * row.size("relative_amplitude"))
        if row.cells.get("phase_rad"):
            spectrum.phases.append(row.number("phase_rad"))
        if "period_s" in row.cells:
            periods.add(row.size("period_s"))
            if len(periods) > 1:
                raise row.error("period_s", "differs from the rows above")
    if not spectra:
        raise InputError(path, "", "has no rows below its header")
    return spectra, min(periods, default=None)


def write_design(path: Path, inputs: Mapping[str, Multisine]) -> None:
    """Save multisines, in degrees, as a new table that `read_spectra` reads."""
    with path.open("x", newline="", encoding="utf-8") as stream:
        table = csv.writer(stream)
        table.writerow(
            ["input", "amplitude_deg", "k", "relative_amplitude", "phase_rad", "period_s", "format"]
        )
        for name, signal in inputs.items():
            size = math.hypot(*signal.amplitudes)
            for k, amplitude, phase in zip(
                signal.harmonics, signal.amplitudes, signal.phases, strict=True
            ):
                row = [size, k, amplitude / size, phase, signal.period, FORMAT_VERSION]
                table.writerow([text_cell(name), *row])


def text_cell(text: str) -> str:
    """A user's text, kept from being run as a formula by a spreadsheet."""
    return "'" + text if text.startswith(("=", "+", "-", "@", "'", "\t", "\r")) else text


@dataclass(frozen=True)
class _Line:
    path: Path
    line: int
    cells: dict[str, str]
    decimal_comma: bool

    def error(self, column: str, cause: str) -> InputError:
        return InputError(self.path, f"line {self.line}, {column}", cause)

    def number(self, column: str, default: float = math.nan) -> float:
        """The cell's value. `default` stands in only where the table has no such column."""
        text = self.cells.get(column, str(default)).replace("\N{MINUS SIGN}", "-")
        try:
            value = float(text.replace(",", ".") if self.decimal_comma else text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(column, f"should be a number, not {text[:40]!r}")
        return value

    def size(self, column: str) -> float:
        value = self.number(column, 1.0)
        if not 1e-6 <= value <= 1e6:
            raise self.error(column, f"must be from 1e-6 to 1e6, not {value:g}")
        return value


def _input_name(row: _Line, known: Iterable[str]) -> str:
    """The row's input. A near miss of an earlier name would split that input in two."""

    def folded(text: str) -> str:
        return unicodedata.normalize("NFKC", text).casefold().rstrip(".")

    name = row.cells["input"].removeprefix("'")
    if not name or not name.isprintable():
        raise row.error("input", f"should be a name, not {name[:40]!r}")
    for other in known:
        if other != name and folded(other) == folded(name):
            raise row.error("input", f"{name!r} is spelt {other!r} above")
    return name


def _rows(path: Path) -> Iterator[_Line]:
    """The rows below the header, which is the first line with the columns `input` and `k`."""
    text = read_text(path).rstrip("\x1a")
    for delimiter in ",;\t|":
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True
        )
        try:
            lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise InputError(path, f"line {reader.line_num}", str(error)) from None
        header: list[str] = []
        for number, cells in lines:
            names = ["_".join(cell.lower().split()) for cell in cells]
            if {"input", "k"} <= set(names):
                header = names
            elif header and any(cells) and not cells[0].startswith("#"):
                if any(cells[len(header) :]):
                    raise InputError(path, f"line {number}", "has more cells than the header")
                cells += [""] * len(header)
                yield _Line(path, number, dict(zip(header, cells, strict=False)), delimiter != ",")
        if header:
            return
    raise InputError(path, "", "has no header line with the columns 'input' and 'k'")
