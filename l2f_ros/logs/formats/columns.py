"""From a table's headers to channels and units. A missing unit is never guessed."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.logs.channels import (
    CHANNEL_NAMES,
    KINDS,
    POSITION,
    SURFACE_NAMES,
    IncompleteLog,
    SurfaceKind,
    plain_name,
)
from l2f_ros.logs.mapping import Mapping
from l2f_ros.logs.units import EXAMPLES, is_unit, to_si

_BRACKETED = re.compile(r"(.*?)[\s_]*[\[({]([^\[\](){}]*)[\])}]")
_SUFFIXES: dict[str, SurfaceKind] = {
    **dict.fromkeys(("cmd", "command", "commanded", "demand", "setpoint"), "commanded"),
    **dict.fromkeys(("pos", "position", "meas", "measured"), "measured"),
    **dict.fromkeys(("", "deflection", "angle"), "unknown"),
}
_WHOLE_WORDS = {
    "timeus": ("time", "us"),
    "timems": ("time", "ms"),
    "seconds": ("time", "s"),
    "ktas": ("tas", "kt"),
    "kias": ("ias", "kt"),
    "kcas": ("cas", "kt"),
}
_LONGEST_HEADER = 200
INPUT_MARK = "="  # starts the name of a Column whose cells a channel is derived from
_OPTIONAL = ("altitude", "throttle", *POSITION)  # a log is not refused for the units of these


@dataclass(frozen=True)
class Column:
    """One column that is used. Its values in SI are `scale * cell + offset`."""

    index: int
    header: str
    name: str  # of a channel, or else of an effector
    scale: float
    offset: float = 0.0
    surface_kind: SurfaceKind = "unknown"


@dataclass(frozen=True)
class _Match:
    index: int
    name: str
    unit: str
    surface_kind: SurfaceKind = "unknown"


def header_splits(header: str) -> Iterator[tuple[str, str]]:
    """The ways to read a header as a name and a unit, the likeliest first."""
    header = " ".join(header[:_LONGEST_HEADER].split()).lstrip("#% ")
    header = re.sub(r"(?i)^(q|quat|quaternion)\[(\d)\]", r"\1\2", header)
    if bracketed := _BRACKETED.fullmatch(header):
        yield bracketed[1], bracketed[2].strip()
    if whole := _WHOLE_WORDS.get(plain_name(header)):
        yield whole
    for separator in re.finditer(r"\s+in\s+|[\s_,./:-]+|(?=[°%])", header):
        name, unit = header[: separator.start()], header[separator.end() :]
        if is_unit(unit):
            yield name, unit
    yield header, ""


class ColumnFinder:
    """Recognises headers for one aircraft and mapping file.

    `part` names a table that is one of several, and so need not hold all that is mapped.
    """

    def __init__(self, path: Path, aircraft: Aircraft, mapping: Mapping, part: str = "") -> None:
        self._part = part
        self._path = path
        self._mapping = mapping
        self._effectors = aircraft.effector_names
        self._surfaces = dict(SURFACE_NAMES)
        for name in self._effectors:
            usual = SURFACE_NAMES.get(plain_name(name))
            self._surfaces |= {
                other: name for other in SURFACE_NAMES if SURFACE_NAMES[other] == usual
            }
        self._surfaces |= {plain_name(name): name for name in self._effectors}
        self._sources = mapping.columns | mapping.effectors
        self._wanted = [self._own(name) for s in self._sources.values() for name in s.inputs]

    @property
    def by_position(self) -> bool:
        """Whether the mapping file counts columns, so that they need no header."""
        return any(name.isdecimal() for name in self._wanted)

    def _own(self, column: str) -> str:
        """A column's name without this part's before it, as in `imu.x`."""
        return column.removeprefix(f"{self._part}.") if self._part else column

    def recognised(self, headers: Sequence[str]) -> int:
        """How many of these cells name something, as a header's do and a title's do not."""
        wanted = set(map(plain_name, self._wanted))
        return sum(
            self._match(0, header) is not None
            or any(plain_name(name) in wanted for name, _ in header_splits(header))
            for header in headers
            if header.strip()
        )

    def find(
        self, headers: Sequence[str], units: Sequence[str] = (), clocks: Collection[int] = ()
    ) -> list[Column]:
        """The columns to use. `units` is a row of units; `clocks` are columns of clock times."""
        given = {index: unit.strip() for index, unit in enumerate(units)}
        columns = self.mapped(headers, given, clocks)
        taken = {column.index for column in columns}
        mapped = set(self._sources)
        if self._part and not any(column.name == "time" for column in columns):
            mapped.discard("time")  # each part may name its time in its own way
        ignored = {plain_name(name) for name in self._mapping.ignore}
        found: dict[str, list[_Match]] = {}
        for index, header in enumerate(headers):
            match = self._match(index, header, given.get(index, ""))
            if match is None or index in taken or match.name in mapped:
                continue
            names = {plain_name(name) for name, _ in header_splits(header)} | {
                plain_name(match.name)
            }
            if not names & ignored:
                found.setdefault(match.name, []).append(match)
        chosen = [self._choose(matches, headers, clocks) for matches in found.values()]
        unitless = [m for m in chosen if not m.unit and m.index not in clocks]
        optional = [m for m in chosen if m.name in _OPTIONAL and not to_si(m.unit, KINDS[m.name])]
        if needed := [m for m in unitless if m not in optional]:
            raise self._no_unit([headers[m.index] for m in needed], needed[0].name)
        for match in chosen:
            if match not in optional:
                header = headers[match.index]
                size = 1.0 if match.index in clocks else self._size(header, match.name, match.unit)
                columns.append(Column(match.index, header, match.name, size, 0, match.surface_kind))
        return sorted(columns, key=lambda column: column.index)

    def overlooked(
        self, headers: Sequence[str], units: Sequence[str], columns: Sequence[Column]
    ) -> Iterator[str]:
        """Notes on columns of unknown name that may be the gyros or accelerometers of a table in
        which `columns` has none."""
        found = {KINDS.get(name) for name in (*self._sources, *(c.name for c in columns))}
        taken = {column.index for column in columns}
        ignored = {plain_name(name) for name in self._mapping.ignore}
        given = dict(enumerate(units))
        for kind in () if self._part else sorted({"rate", "acceleration"} - found):
            unknown = [
                header.strip()
                for index, header in enumerate(headers)
                if index not in taken
                and self._match(index, header) is None
                and not any(plain_name(name) in ignored for name, _ in header_splits(header))
                and any(
                    to_si(unit or given.get(index, ""), kind) for _, unit in header_splits(header)
                )
            ]
            if unknown:
                yield (
                    f"Not recognised, though in a unit of {kind}: {', '.join(unknown[:8])}. "
                    "A mapping file can name them."
                )

    def mapped(
        self, headers: Sequence[str], units: dict[int, str], clocks: Collection[int] = ()
    ) -> list[Column]:
        """The columns that the mapping file names."""
        columns = []
        for name, source in self._sources.items():
            if self._effectors and name not in KINDS and name not in self._effectors:
                cause = f"the aircraft has no such effector, only {', '.join(self._effectors)}"
                raise InputError("the mapping file", f"effectors.{name}", cause)
            places = {column: self._locate(column, headers) for column in source.inputs}
            if source.derived:
                columns += [
                    Column(index, headers[index], INPUT_MARK + column, 1.0)
                    for column, index in places.items()
                    if index is not None
                ]
            if source.derived or (index := places[source.column]) is None:
                continue
            header = headers[index]
            own = next((unit for _, unit in header_splits(header) if is_unit(unit)), "")
            unit = "s" if index in clocks else source.unit or own or units.get(index, "")
            if not unit and KINDS.get(name) != "number":
                raise self._no_unit([header], name)
            size = self._size(header, name, unit or "-")
            columns.append(Column(index, header, name, size * source.scale, size * source.offset))
        return columns

    def _locate(self, column: str, headers: Sequence[str]) -> int | None:
        name = self._own(column).strip()
        wanted = plain_name(name)
        for same in (
            lambda header: header.strip() == name,
            lambda header: plain_name(header) == wanted,
            lambda header: any(plain_name(text) == wanted for text, _ in header_splits(header)),
        ):
            indices = [index for index, header in enumerate(headers) if same(header)]
            if len(indices) == 1:
                return indices[0]
            if indices:
                cause = f"the mapping file names it, but {len(indices)} columns have that name"
                raise InputError(self._path, column, cause)
        if name.isdecimal() and len(name) < 6 and 0 < int(name) <= len(headers):
            return int(name) - 1
        if self._part:
            return None
        close = difflib.get_close_matches(name[:_LONGEST_HEADER], headers, 1)
        hint = f"; did you mean '{close[0]}'?" if close else ""
        if name.isdecimal():
            hint = f"; they count from 1 to {len(headers)}"
        cause = f"the mapping file names it, but the log has no such column{hint}"
        raise IncompleteLog(self._path, column, cause)

    def _match(self, index: int, header: str, given_unit: str = "") -> _Match | None:
        for text, unit in header_splits(header):
            name, unit = plain_name(text), unit or given_unit.strip("[]() ")
            if name == "q" and to_si(unit, "pressure"):
                return _Match(index, "dynamic_pressure", unit)
            if name in CHANNEL_NAMES and name not in self._surfaces:
                channel = CHANNEL_NAMES[name]
                if KINDS[channel] == "number":
                    return _Match(index, channel, "-") if to_si(unit or "-", "number") else None
                if channel in POSITION and not to_si(unit, "length"):
                    return None
                # V may be volts, T a temperature and P a pressure or a power.
                foreign = unit and to_si(unit, KINDS[channel]) is None
                if len(name) == 1 and foreign and "/" not in unit and not to_si(unit, "angle"):
                    return None
                return _Match(index, channel, unit)
            for suffix, kind in _SUFFIXES.items():
                for stem in (name.removesuffix(suffix), name.removeprefix(suffix)):
                    if stem in self._surfaces and len(stem) + len(suffix) == len(name):
                        return _Match(index, self._surfaces[stem], unit, kind)
        return None

    def _choose(
        self, matches: list[_Match], headers: Sequence[str], clocks: Collection[int]
    ) -> _Match:
        """Of columns that mean the same: one with a unit, and a surface before its command."""
        name = matches[0].name
        wanted = self._mapping.surfaces == "commanded"
        for better in (
            lambda m: to_si(m.unit, KINDS.get(name, "angle")) is not None,
            lambda m: m.index in clocks,
            lambda m: (
                next(header_splits(headers[m.index]))[0].strip("* ") != "v"
            ),  # the side velocity
            lambda m: (m.surface_kind == "commanded") == wanted,
        ):
            matches = [match for match in matches if better(match)] or matches
        if len(matches) > 1:
            both = " and ".join(f"'{headers[match.index].strip()}'" for match in matches[:2])
            cause = f"{both} both mean {name}; choose one in a mapping file, or rename the other"
            raise InputError(self._path, name, cause)
        return matches[0]

    def _size(self, header: str, name: str, unit: str) -> float:
        kind = KINDS.get(name, "angle")
        size = to_si(unit, kind)
        if size is None:
            raise InputError(
                self._path,
                header.strip(),
                f"'{unit}' is no unit of {kind} that is known, such as "
                f"{', '.join(EXAMPLES[kind])}. A mapping file can scale or ignore the column",
            )
        return size

    def _no_unit(self, headers: Sequence[str], name: str) -> InputError:
        first, *others = (header.strip() for header in headers)
        units = EXAMPLES[KINDS.get(name, "angle")]
        section = "columns" if name in KINDS else "effectors"
        also = f" No unit is given for {', '.join(others)} either." if others else ""
        return InputError(
            self._path,
            first,
            f"has no unit. Is it {' or '.join(units)}? Say so in the header, as "
            f"'{first} [{units[0]}]', or in a mapping file, as "
            f"'{section}: {{{name}: {{column: \"{first}\", unit: {units[0]}}}}}'.{also}",
        )
