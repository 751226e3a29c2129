"""One flight from several tables: files, the sheets of a workbook, or MATLAB structures."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

from l2f_ros.core.errors import InputError
from l2f_ros.logs.channels import RATES, IncompleteLog, RawLog, Series
from l2f_ros.logs.formats.table import MAX_VALUES
from l2f_ros.logs.mapping import Mapping

MAX_PARTS = 500
_PAUSE = 2.0  # s between parts whose clocks start again


class SeparateFlights(InputError):
    """Files that are not the parts of one flight."""


def merge(
    path: Path, kind: str, readers: Iterable[tuple[str, Callable[[], RawLog]]], mapping: Mapping
) -> RawLog:
    """Read named parts into one log. A part in which nothing is recognised is left out.

    Parts with different channels share one clock. Parts with the same ones follow each other.
    """
    log, unused, count = RawLog(path, kind), [], 0
    parts: list[tuple[str, RawLog]] = []
    for number, (name, read) in enumerate(readers):
        if number == MAX_PARTS:
            raise InputError(path, "", f"has more than {MAX_PARTS} files or sheets")
        try:
            part = read()
        except IncompleteLog as error:
            unused.append((name, error))
            continue
        if not _all(part):
            unused.append((name, IncompleteLog(path, name, "holds no channel that is recognised")))
            continue
        if twin := next((other for other, earlier in parts if _same(earlier, part)), ""):
            log.notes.append(f"{name} is a copy of {twin}, and was left out.")
            continue
        parts.append((name, part))
        count += sum(len(series.time) for series in _all(part).values())
        if count > MAX_VALUES:
            raise InputError(path, "", f"holds more than {MAX_VALUES:,} values; split it")
    if not parts:
        raise unused[0][1] if unused else InputError(path, "", "holds no log")
    _line_up(path, parts)
    for name, part in parts:
        log.notes += [f"{name}: {note}" for note in part.notes]
        log.parameters |= part.parameters
        log.initial_parameters |= part.initial_parameters
        log.firmware = log.firmware or part.firmware
        log.battery_scale = log.battery_scale or part.battery_scale
        log.remedies |= part.remedies
        log.airborne = log.airborne or part.airborne
        for whole, own in zip(_groups(log), _groups(part), strict=True):
            for channel, series in own.items():
                whole[channel] = _joined(whole.get(channel), series, channel, log.notes)
    kinds = {part.surface_kind for _, part in parts if part.surfaces}
    log.surface_kind = kinds.pop() if len(kinds) == 1 else "unknown"
    if len(parts) > 1:
        log.notes.append(f"Merged into one flight: {_some([name for name, _ in parts])}.")
    if unused:
        log.notes.append(f"Nothing is recognised in {_some([name for name, _ in unused])}.")
    for name, source in (mapping.columns | mapping.effectors).items():
        if name != "time" and not source.derived and name not in _all(log):
            cause = "the mapping file names it, but no file or sheet has such a column"
            raise InputError(path, source.column, cause)
    return log


def _groups(log: RawLog) -> tuple[dict[str, Series], ...]:
    return log.channels, log.surfaces, log.inputs


def _all(log: RawLog) -> dict[str, Series]:
    return log.inputs | log.surfaces | log.channels


def _same(first: RawLog, second: RawLog) -> bool:
    one, other = _all(first), _all(second)
    return one.keys() == other.keys() and all(
        np.array_equal(one[name], other[name]) for name in one
    )


def _span(log: RawLog) -> tuple[float, float]:
    times = [series.time for series in _all(log).values()]
    return min(time[0] for time in times), max(time[-1] for time in times)


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")


def _overlap(spans: list[tuple[float, float]]) -> bool:
    return any(end > start for (_, end), (start, _) in itertools.pairwise(sorted(spans)))


def _line_up(path: Path, parts: list[tuple[str, RawLog]]) -> None:
    """Put whole manoeuvres one after the other, and refuse parts that share no time."""
    spans = [_span(part) for _, part in parts]
    gyros = [n for n, (_, part) in enumerate(parts) if part.channels.keys() & set(RATES)]
    if len(gyros) == len(parts) and len({frozenset(_all(part)) for _, part in parts}) == 1:
        if _overlap(spans):
            end = spans[0][1]
            for (_, part), (first, last) in zip(parts[1:], spans[1:], strict=True):
                shift = end + _PAUSE - first
                end = last + shift
                for group in _groups(part):
                    group.update({n: Series(s.time + shift, s.values) for n, s in group.items()})
        return
    if any(parts[n][1].surfaces for n in gyros) and _overlap([spans[n] for n in gyros]):
        both = " and ".join(parts[n][0] for n in gyros[:2])
        raise SeparateFlights(path, "", f"{both} are each a log; give them one by one")
    if gyros:
        start, end = min(spans[n][0] for n in gyros), max(spans[n][1] for n in gyros)
        for (name, _), (first, last) in zip(parts, spans, strict=True):
            if last < start or first > end:
                cause = (
                    f"runs from {first:.6g} to {last:.6g} s, but the rates from {start:.6g} to "
                    f"{end:.6g} s; the parts of a flight must share one clock"
                )
                raise InputError(path, name, cause)


def _joined(first: Series | None, second: Series, name: str, notes: list[str]) -> Series:
    if first is None:
        return second
    before, after = np.searchsorted(first.time, second.time[[0, -1]])
    if after - before > 1:
        notes.append(f"Several parts hold {name}; the one with the most samples is used.")
        return max(first, second, key=lambda series: len(series.time))
    order = np.argsort(time := np.concatenate([first.time, second.time]), kind="stable")
    return Series(time[order], np.concatenate([first.values, second.values])[order])
