"""Publishing several frames' messages together, which costs half as much as one at a time."""

from __future__ import annotations

from typing import Any

from l2f_ros.ros.processes import dds_readers
from l2f_ros.ros.runtime.base import FlightNode
from l2f_ros.wire import messages

_FRAMES = 5


class Bursts:
    """Holds signals that, in the composed mode, only modeling and the recorder read from DDS.

    They keep their order. While anything else subscribes to one of their topics, none is held.
    """

    def __init__(self) -> None:
        self._held: list[tuple[FlightNode, str, Any, int]] = []
        self._due = 0

    def add(self, node: FlightNode, topic: str, signal: Any, stamp: int) -> None:
        """Keep one of a node's outputs, unless it is None."""
        if signal is not None:
            self._held.append((node, topic, signal, stamp))

    def end_frame(self, frame: int) -> None:
        """Publish what is held, if it is time."""
        if frame < self._due:
            return
        outputs = {(node, topic) for node, topic, _, _ in self._held}
        self.publish()
        if frame % _FRAMES == 0:
            watched = any(
                node.outlets[topic].get_subscription_count() > dds_readers(topic, node.settings)
                for node, topic in outputs
            )
            self._due = frame + (1 if watched else _FRAMES)

    def publish(self) -> None:
        """Publish what is held, now."""
        for node, topic, signal, stamp in self._held:
            node.outlets[topic].publish(messages.encode(topic, signal, stamp))
        self._held.clear()
