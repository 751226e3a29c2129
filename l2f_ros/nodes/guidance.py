"""The guidance node, which also publishes what RViz shows."""

from __future__ import annotations

from typing import Any

from l2f_ros.nodes.stage import StageNode
from l2f_ros.runtime.base import LATCHED, Health, message_class
from l2f_ros.runtime.lifetime import Lifetime
from l2f_ros.wire.display import DISPLAY_TYPES, LATCHED_TOPICS, Display


class GuidanceNode(StageNode):
    """The display is made here because this node knows the course, and is off the critical path."""

    def __init__(self, role: str, lifetime: Lifetime) -> None:
        super().__init__(role, lifetime)
        self._display = Display(self.scenario)
        self._displayed = {
            name: self.create_publisher(
                message_class(kind), name, LATCHED if name in LATCHED_TOPICS else 10
            )
            for name, kind in DISPLAY_TYPES.items()
        }
        self._laps = 0

    def stepped(self, trigger: Any, result: Any) -> None:
        """Publish the display."""
        self._laps = result.laps
        for name, _, data in self._display.add("state", trigger, self.stamp(trigger.frame)):
            self._displayed[name].publish(data)

    def health(self) -> Health:
        """Adds the laps."""
        level, message, values = super().health()
        return level, message, values | {"laps": str(self._laps)}
