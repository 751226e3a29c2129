"""An input topic, and waiting for it in lockstep."""

from __future__ import annotations

import math
import time
from typing import Any

from l2f_ros.ros.runtime.base import LONGEST_WAIT, FlightNode
from l2f_ros.ros.runtime.inputs import Mailbox
from l2f_ros.wire import messages
from l2f_ros.wire.inlets import Inlet, NoInlet


def decode(topic: str, data: bytes) -> Any:
    """The signal in a message, or None if it is malformed."""
    try:
        return messages.decode(topic, data)
    except ValueError:
        return None


class Source(Mailbox):
    """A mailbox that fills from a raw subscription."""

    def __init__(self, topic: str, inlet: Inlet) -> None:
        super().__init__()
        self.topic = topic
        self.inlet = inlet

    @property
    def local(self) -> bool:
        """Whether the node's own thread adds the signals, so that there is nothing to await."""
        return isinstance(self.inlet, NoInlet)

    def collect(self, until: float = math.inf) -> None:
        """Take in what has arrived, but nothing that claims a frame after `until`."""
        if arrivals := self.inlet.drain_with_info():
            self.add([decode(self.topic, data) for data, _ in arrivals], until)


class Patience:
    """A time limit that does not run while the process itself is stopped or starved."""

    def __init__(self, node: FlightNode, seconds: float) -> None:
        self._node = node
        self._left = seconds

    def wait(self, *inlets: Inlet) -> bool:
        """Wait once for any of the inlets. False if the time is up, or the node is ending."""
        if self._left <= 0 or self._node.lifetime.over:
            return False
        start = time.monotonic()
        self._node.wait(inlets, self._left)
        self._left -= min(time.monotonic() - start, LONGEST_WAIT)
        return True


def await_frame(node: FlightNode, source: Source, frame: int, hops: int = 1) -> None:
    """Wait until `source` has reached `frame`, or else take its publisher for dead.

    A node that is `hops` from the side inputs outwaits the nodes before it, so that only the dead
    one is given up. It is awaited again as soon as it publishes.
    """
    if source.frame >= frame or source.local or not source.awaited:
        return
    patience = Patience(node, hops * node.settings.patience)
    while source.frame < frame:
        if not patience.wait(source.inlet):
            source.awaited = False
            if not node.lifetime.over:
                node.get_logger().warning(f"no {source.topic} for frame {frame}; going on")
            return
        source.collect()
