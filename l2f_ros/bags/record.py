"""A whole flight in memory, by columns, for scoring and plotting."""

from __future__ import annotations

import dataclasses
import math
import struct
from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np

from l2f_ros.core.signals import Array, Model, Outcome
from l2f_ros.scenario import Scenario

_CHUNK = 250
_LISTS = (
    "state_frames",
    "status_frames",
    "term_",
    "response_",
)  # whose items have no fixed meaning
_NUMERIC = ("int", "float", "bool", "Vector3", "Array", "tuple[float, ...]", "tuple[int, ...]")


class FlightRecord:
    """Collects the signals of a flight. `add` is a sink for the runner or for a bag's reader."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.vehicle: dict[str, Any] = {}
        """What the back end's `describe` said: in simulation, the plant's linearisation."""
        self.outcome: Outcome | None = None
        self.model: Model | None = None
        """The last model, whole."""
        self.reasons: list[tuple[int, str]] = []
        """Each change of the supervisor's reason for protection, with its frame."""
        self.notices: list[tuple[int, str]] = []
        """Each of its notices for the pilot, with its frame."""
        self.changes: list[tuple[int, dict[str, Any]]] = []
        """The parameters that were set in flight, by dotted key, with the frame."""
        self._pending: dict[str, list[Any]] = defaultdict(list)
        self._chunks: dict[tuple[str, str], list[Array]] = defaultdict(list)

    def add(self, topic: str, signal: Any) -> None:
        """Append one signal. A model of no aircraft, as a user's node may send, is left out."""
        if topic == "model" and not _is_whole(signal):
            return
        pending = self._pending[topic]
        pending.append(signal)
        if topic == "model":
            self.model = signal
        elif topic == "status":
            if signal.reason != (self.reasons[-1][1] if self.reasons else ""):
                self.reasons.append((signal.frame, signal.reason))
            if signal.notice:
                self.notices.append((signal.frame, signal.notice))
        if len(pending) >= _CHUNK:
            self._pack(topic)

    def column(self, topic: str, field: str) -> Array:
        """One numeric field over the flight, with time first. Empty if the topic was silent."""
        self._pack(topic)
        chunks = self._chunks[topic, field]
        if len(chunks) > 1:
            chunks[:] = [_join(chunks)]
        return chunks[0] if chunks else np.zeros(0)

    def _pack(self, topic: str) -> None:
        pending = self._pending.pop(topic, None)
        if not pending:
            return
        names = _numeric_fields(pending[0].__class__)
        columns = zip(*map(attrgetter(*names), pending), strict=True)
        for name, values in zip(names, columns, strict=True):
            self._chunks[topic, name].append(_stack(values))


def _is_whole(model: Model) -> bool:
    shapes = {model.derivatives.shape, model.sigmas.shape, model.identified.shape}
    return model.derivatives.size > 0 and len(shapes) == 1 and bool(model.operating_point)


@cache
def _numeric_fields(kind: type) -> tuple[str, ...]:
    fields = dataclasses.fields(kind)
    return tuple(f.name for f in fields if f.type in _NUMERIC and not f.name.startswith(_LISTS))


def _stack(values: tuple[Any, ...]) -> Array:
    """One row for each value. `struct` converts Python's numbers faster than numpy does."""
    if isinstance(values[0], np.ndarray):
        return _join([value[np.newaxis] for value in values])
    if not isinstance(values[0], tuple | list):
        return _doubles(values, len(values))
    widths = set(map(len, values))
    if len(widths) > 1:
        return _join([np.array([value], dtype=np.float64) for value in values])
    shape = len(values), widths.pop()
    return _doubles(chain.from_iterable(values), math.prod(shape)).reshape(shape)


def _doubles(numbers: Iterable[float], count: int) -> Array:
    array = np.empty(count)
    struct.pack_into(f"{count}d", array.data, 0, *numbers)
    return array


def _join(chunks: list[Array]) -> Array:
    """Chunks end to end. Rows that are short, as a field is before it is known, end in NaN."""
    shapes = {chunk.shape[1:] for chunk in chunks}
    if len(shapes) > 1:
        full = np.max(list(shapes), axis=0)
        chunks = [
            np.pad(c, [(0, 0), *((0, n) for n in full - c.shape[1:])], constant_values=math.nan)
            for c in chunks
        ]
    return np.concatenate(chunks, dtype=np.float64)
