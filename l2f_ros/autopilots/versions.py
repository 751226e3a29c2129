"""Which releases of a firmware have a given set of parameter names."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

EARLIEST, LATEST = 0, 99  # the open ends of a Span


class Span(NamedTuple):
    """Releases by their second number, which is 15 in PX4 1.15. Both ends are in it."""

    first: int = EARLIEST
    last: int = LATEST

    @property
    def is_empty(self) -> bool:
        """Whether it holds no release."""
        return self.first > self.last

    def within(self, other: Span) -> Span:
        """The releases that are in both."""
        return Span(max(self.first, other.first), min(self.last, other.last))


@dataclass(frozen=True)
class Releases:
    """A firmware's releases. A file may be partial, so only a name that is there tells."""

    name: str
    major: int
    known: Span
    """Those whose control law is modelled."""
    marks: Mapping[Span, Collection[str]]
    """The names that only these releases have, and on which the law or the new file depends."""
    hints: Mapping[Span, Collection[str]] = field(default_factory=dict)
    """Others. One may have been ported to an older release, so it never contradicts anything."""

    def text(self, span: Span) -> str:
        """For people, such as `4.1 to 4.4`."""
        first, last = (f"{self.major}.{minor}" for minor in span)
        if span.first == EARLIEST:
            return f"{last} or older"
        if span.last == LATEST:
            return f"{first} or newer"
        return first if first == last else f"{first} to {last}"

    def evidence(self, names: Collection[str]) -> list[tuple[str, Span]]:
        """One of these names for each of the marks that they hold."""
        return _found(self.marks, names)

    def narrowed(self, span: Span, names: Collection[str]) -> Span:
        """By the hints among these names."""
        for _, hint in _found(self.hints, names):
            span = span if span.within(hint).is_empty else span.within(hint)
        return span

    def likely(self, names: Collection[str]) -> Span:
        """The known releases that these names fit best. It refuses nothing."""
        span = self.known
        for _, mark in self.evidence(names):
            span = span if span.within(mark).is_empty else span.within(mark)
        return self.narrowed(span, names)


def _found(table: Mapping[Span, Collection[str]], names: Collection[str]) -> list[tuple[str, Span]]:
    firsts = ((next((n for n in own if n in names), ""), span) for span, own in table.items())
    return [(name, span) for name, span in firsts if name]
