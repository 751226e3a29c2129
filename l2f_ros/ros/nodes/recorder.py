"""The recorder node: every topic of the graph, into a rosbag2 bag."""

from __future__ import annotations

import struct
import time
from operator import itemgetter
from pathlib import Path
from typing import Any

from l2f_ros.bags import parameter_changes
from l2f_ros.bags.writer import BagWriter
from l2f_ros.ros.lifetime import Lifetime
from l2f_ros.ros.runtime import base
from l2f_ros.ros.runtime.base import ERROR, WARN, FlightNode, Health, message_class
from l2f_ros.ros.settings import RecorderSettings
from l2f_ros.wire.aircraft_view import SHAPE
from l2f_ros.wire.display import DISPLAY_TYPES, LATCHED_TOPICS
from l2f_ros.wire.inlets import Inlet
from l2f_ros.wire.messages import (
    FRAME_NANOSECONDS,
    INFO_TOPIC,
    OUTCOME_TOPIC,
    TEXT_TYPE,
    TOPIC_NAMES,
    TOPIC_TYPES,
)

_BACKLOG = 5000  # messages of each topic: 100 s of flight
_JOY = "/" + TOPIC_NAMES["pilot"]
_STAMP = struct.Struct("<4xiI")
_FRAME = struct.Struct("<12xi")
_LAST_WAIT = 2.0  # s for the other nodes to end


class RecorderNode(FlightNode):
    """Wakes ten times a second. Its readers are reliable and deep, so that it misses nothing."""

    settings_kind = RecorderSettings

    def __init__(self, role: str, lifetime: Lifetime) -> None:
        super().__init__(role, lifetime)
        self._bag = BagWriter(Path(self.settings.bag), resume=self.settings.resume)
        self._framed = [
            self._declare(name, self.listen(topic, _BACKLOG), TOPIC_TYPES[topic])
            for topic, name in TOPIC_NAMES.items()
        ]
        texts = dict.fromkeys((INFO_TOPIC, OUTCOME_TOPIC, parameter_changes.TOPIC), TEXT_TYPE)
        others = texts | DISPLAY_TYPES | base.view_types()
        others[base.DIAGNOSTICS_TOPIC] = "diagnostic_msgs/msg/DiagnosticArray"
        self._sequence_numbers: dict[str, int] = {}
        self._stamps: dict[str, int] = {}
        self._lost = 0
        self._others = []
        for name, kind in others.items():
            latched = name in (*texts, *LATCHED_TOPICS, SHAPE)
            qos = base.LOGBOOK if latched else _BACKLOG
            inlet = self.inlet(message_class(kind), name, qos, raw=True)
            self._others.append(self._declare(name, inlet, kind, latched))

    def _declare(
        self, name: str, inlet: Inlet, kind: str, latched: bool = False
    ) -> tuple[str, Inlet]:
        name = self.resolve_topic_name(name)
        self._bag.add_topic(name, kind, latched)
        return name, inlet

    def work(self) -> None:
        """Record until the end, and then until the other nodes have gone."""
        while not self.lifetime.over:
            self.wait()
            self._record()
        names = [name for name, _ in self._framed if not name.endswith(_JOY)]
        deadline = time.monotonic() + _LAST_WAIT
        while time.monotonic() < deadline:
            if not any(map(self.count_publishers, names)):
                break
            time.sleep(0.02)
            self._record()

    def close(self) -> None:
        """Finish the bag."""
        self._record()
        self._bag.close()
        level, message, _ = self._bag.health()
        if level >= ERROR:
            self.lifetime.failed = True
            self.get_logger().error(message)

    def health(self) -> Health:
        """The state of the disk, and whether a publisher's history ran out before it was read."""
        level, message, values = self._bag.health()
        if self._lost and level < WARN:
            level, message = WARN, f"the recorder fell behind: {self._lost} messages were lost"
        return level, message, values | {"messages lost": str(self._lost)}

    def _count_losses(self, name: str, arrivals: list[tuple[bytes, dict[str, Any]]]) -> None:
        for _, info in arrivals:
            number = info.get("publication_sequence_number") or 0
            self._lost += max(number - self._sequence_numbers.get(name, number) - 1, 0)
            self._sequence_numbers[name] = number

    def _record(self) -> None:
        """Write what has arrived, in order of time: of arrival, or in simulation of the frame."""
        earliest = max(self.frame, 0) * FRAME_NANOSECONDS
        # The state is the first topic. It is read last, so that nothing is newer.
        batches = [(name, inlet.drain_with_info()) for name, inlet in reversed(self._framed)]
        if states := batches[-1][1]:
            self.frame = _FRAME.unpack_from(states[-1][0])[0]
        now = max(self.frame, 0) * FRAME_NANOSECONDS
        entries = []
        for name, inlet in self._others:
            stamp = now if name.endswith(OUTCOME_TOPIC) else earliest
            for data, info in inlet.drain_with_info():
                entries.append((stamp if self.sim_time else _arrival(info), name, data))
        for name, arrivals in reversed(batches):
            if not name.endswith(_JOY):  # which may have several publishers
                self._count_losses(name, arrivals)
            for data, info in arrivals:
                if self.sim_time:
                    seconds, nanoseconds = _STAMP.unpack_from(data)
                    entries.append((min(seconds * 10**9 + nanoseconds, now), name, data))
                else:
                    entries.append((in_turn(self._stamps, name, info), name, data))
        entries.sort(key=itemgetter(0))
        for stamp, name, data in entries:
            self._bag.write(name, stamp, data)


def in_turn(stamps: dict[str, int], topic: str, info: dict[str, Any]) -> int:
    """A time that keeps the topic's order. A message that is sent again arrives out of turn."""
    stamps[topic] = max(_arrival(info), stamps.get(topic, 0))
    return stamps[topic]


def _arrival(info: dict[str, Any]) -> int:
    """Not every middleware notes when a message arrived."""
    return int(info["received_timestamp"] or info["source_timestamp"])
