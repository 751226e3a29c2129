"""The guidance node, which also publishes the course and the track for viewers."""

from __future__ import annotations

import threading
from typing import Any

from l2f_ros.core.signals import State
from l2f_ros.ros.lifetime import Lifetime
from l2f_ros.ros.nodes.stage import StageNode
from l2f_ros.ros.runtime.base import LATCHED, Health, message_class
from l2f_ros.scenario import Scenario
from l2f_ros.wire.display import DISPLAY_TYPES, LATCHED_TOPICS, Display


class GuidanceNode(StageNode):
    """The display is made here because this node knows the course."""

    def __init__(self, role: str, lifetime: Lifetime) -> None:
        super().__init__(role, lifetime)
        self._display: Display
        self._drawn: Scenario | None = None
        self._drawing = threading.Thread()
        self._displayed = {
            name: self.create_publisher(
                message_class(kind), name, LATCHED if name in LATCHED_TOPICS else 10
            )
            for name, kind in DISPLAY_TYPES.items()
        }
        self._laps = 0
        for warning in self.scenario.guidance.warnings():
            self.get_logger().warning(warning)

    def stepped(self, trigger: Any, result: Any) -> None:
        """Publish the display. A long course takes frames to draw, so a thread does that."""
        self._laps = result.laps
        if self._drawing.is_alive():
            return
        if self._drawn is self.scenario:
            self._show(trigger)
        else:
            self._drawn = self.scenario
            self._drawing = threading.Thread(target=self._draw, args=(self.scenario, trigger))
            self._drawing.start()

    def _draw(self, scenario: Scenario, state: State) -> None:
        self._display = Display(scenario)
        self._show(state)

    def _show(self, state: State) -> None:
        for name, _, data in self._display.add("state", state, self.stamp(state.frame)):
            self._displayed[name].publish(data)

    def close(self) -> None:
        """Let the drawing finish first."""
        if self._drawing.is_alive():
            self._drawing.join()
        super().close()

    def health(self) -> Health:
        """Adds the laps."""
        level, message, values = super().health()
        return level, message, values | {"laps": str(self._laps)}
