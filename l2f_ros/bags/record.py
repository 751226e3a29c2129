"""A whole flight in memory, by columns, for scoring and plotting."""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np

from l2f_ros.core.signals import Array, Model, Outcome
from l2f_ros.scenario import Scenario

_CHUNK = 250
_RAGGED = ("state_frames", "status_frames", "variables", "pilot", "request", "reason", "notice")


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
        self._pending: dict[str, list[Any]] = defaultdict(list)
        self._chunks: dict[tuple[str, str], list[Array]] = defaultdict(list)

    def add(self, topic: str, signal: Any) -> None:
        """Append one signal."""
        pending = self._pending[topic]
        pending.append(signal)
        if topic == "model":
            self.model = signal
        elif topic == "status" and signal.reason != (self.reasons[-1][1] if self.reasons else ""):
            self.reasons.append((signal.frame, signal.reason))
        if len(pending) >= _CHUNK:
            self._pack(topic)

    def column(self, topic: str, field: str) -> Array:
        """One numeric field over the flight, with time first. Empty if the topic was silent."""
        self._pack(topic)
        chunks = self._chunks[topic, field]
        if len(chunks) > 1:
            chunks[:] = [np.concatenate(chunks)]
        return chunks[0] if chunks else np.zeros(0)

    def _pack(self, topic: str) -> None:
        pending = self._pending.pop(topic, None)
        if not pending:
            return
        for field in dataclasses.fields(pending[0]):
            if field.name not in _RAGGED and not field.name.startswith(("term_", "response_")):
                values = list(map(attrgetter(field.name), pending))
                self._chunks[topic, field.name].append(_stack(values))


def _stack(values: list[Any]) -> Array:
    """One row for each value. Equal tuples are laid end to end, which is the quickest way."""
    if isinstance(values[0], tuple) and len(set(map(len, values))) == 1:
        return np.fromiter(chain.from_iterable(values), np.float64).reshape(len(values), -1)
    return np.array(values, dtype=np.float64)
