"""Sending to modeling and the recorder in bursts, and on a signal's own topic only if it is read.

This is how the composed mode works in real time. Neither reader is in a hurry.
"""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Mapping
from typing import Any

from l2f_ros.core.signals import FRAMES_PER_MODEL
from l2f_ros.wire.bursts import Entry, pack_burst, unpack_burst
from l2f_ros.wire.inlets import Inlet


class Bursts:
    """Holds one process's messages, in their order, and publishes them together."""

    def __init__(self, publisher: Any, outlets: Mapping[str, Any], phase: int) -> None:
        """A burst ends with the frame that comes `phase` after a model is due."""
        self._publisher, self._outlets, self._phase = publisher, outlets, phase
        self._held: list[Entry] = []
        self._read: dict[str, Any] | None = None  # the outlets that anything subscribes to
        self._due = 0

    def add(self, topic: str, data: bytes) -> None:
        """Keep a message. Whoever subscribes to its topic gets it at once."""
        if self._read is None:
            outlets = self._outlets.items()
            self._read = {name: each for name, each in outlets if each.get_subscription_count()}
        self._held.append((topic, time.time_ns(), data))
        if topic in self._read:
            self._read[topic].publish(data)

    def end_frame(self, frame: int) -> None:
        """Publish what is held, if it is time."""
        if frame >= self._due:
            self._due = frame + 1 + (self._phase - frame - 1) % FRAMES_PER_MODEL
            self.publish()

    def publish(self) -> None:
        """Publish what is held, now."""
        if self._held:
            self._publisher.publish(pack_burst(self._held))
        self._held, self._read = [], None


class BurstReader:
    """Sorts the bursts of one subscription into an inlet for each topic that is wanted."""

    def __init__(self, inlet: Inlet) -> None:
        self.inlet = inlet
        self.waiting: dict[str, list[tuple[Any, dict[str, Any]]]] = {}
        self._counts: Counter[str] = Counter()
        self._bursts = self._lost = 0

    def sort(self) -> None:
        """Take in the bursts that have arrived.

        Each message gets the info that its own topic would have given: its time, and a sequence
        number that skips where a burst was lost.
        """
        for data, info in self.inlet.drain_with_info():
            number = info.get("publication_sequence_number") or 0
            self._lost += FRAMES_PER_MODEL * max(number - (self._bursts or number) - 1, 0)
            self._bursts = number
            for topic, sent, message in unpack_burst(data):
                if topic in self.waiting:
                    self._counts[topic] += 1
                    number = self._counts[topic] + self._lost
                    own = {"received_timestamp": sent, "publication_sequence_number": number}
                    self.waiting[topic].append((message, own))


class BurstInlet(Inlet):
    """One topic's messages, out of the bursts that carry them."""

    def __init__(self, reader: BurstReader, topic: str) -> None:
        super().__init__(reader.inlet.subscription)
        self._reader, self._topic = reader, topic
        reader.waiting[topic] = []

    def drain_with_info(self) -> list[tuple[Any, dict[str, Any]]]:
        """The waiting messages, oldest first."""
        self._reader.sort()
        messages, self._reader.waiting[self._topic] = self._reader.waiting[self._topic], []
        return messages
