"""Several nodes in one process: the control loop in one thread, and the rest in a thread each."""

from __future__ import annotations

import sys
import threading
import traceback
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from l2f_ros.core.errors import InputError
from l2f_ros.nodes.stage import StageNode
from l2f_ros.runtime._direct import DirectLine
from l2f_ros.runtime.base import FlightNode
from l2f_ros.runtime.description import CRITICAL_PATH
from l2f_ros.runtime.loop import _serve
from l2f_ros.runtime.source import Source
from l2f_ros.wire import messages

_SWITCH_INTERVAL = 0.0005  # s for which another thread may keep the interpreter from a frame
_BURST_FRAMES = 5
_LAST_WAIT = 1.0  # s for a thread to end


class ControlLoop:
    """Steps its nodes in turn on each state, and hands their outputs over in memory.

    Every output is still published: the command at once, and in real time the rest in bursts,
    which costs half as much. Each follows its inputs, so a bag that is cut short still replays.
    The supervisor does the waiting for all. A node whose step raises is dead, and the rest go on.
    """

    def __init__(self, nodes: Sequence[StageNode]) -> None:
        self._nodes = list(nodes)
        self._urgent = [node for node in nodes if node.stage.name in CRITICAL_PATH]
        self._others = [node for node in nodes if node not in self._urgent]
        self._host = host = self._urgent[-1]
        if not host.settings.composed:
            raise InputError(
                "ROS parameters", "composed", "must be true where nodes share a process"
            )
        self._guests = [node for node in nodes if node is not host]
        host._take_in(self._guests)
        self._held: list[tuple[StageNode, str, Any, int]] = []
        self._burst_due = 0
        self._line = None
        if host.settings.sockets:
            self._line = host.trigger.inlet = DirectLine(
                host.settings.sockets, "state", "actuators"
            )
        self._readers: dict[str, list[Source]] = defaultdict(list)
        for node in nodes:
            for topic, source in node.sources.items():
                if source.local:
                    self._readers[topic].append(source)

    def run(self) -> None:
        """Work until the end. Checking a parameter takes long, so a thread serves the guests'."""
        sys.setswitchinterval(_SWITCH_INTERVAL)
        self._host._settle()
        done = threading.Event()
        services = threading.Thread(target=_serve, args=(self._guests, done), daemon=True)
        services.start()
        try:
            self._host._follow(self._frame, lambda: all(node.is_ready() for node in self._nodes))
        finally:
            self._publish_held()
            done.set()
            services.join(_LAST_WAIT)

    def _frame(self, state: Any) -> None:
        host = self._host
        self._deliver("state", state)
        stepped = [(node, self._advance(node, state)) for node in self._urgent]
        stamp = host.stamp(state.frame)
        if (command := host._outbox.pop("actuators")) is not None:
            data = messages.encode("actuators", command, stamp)
            if self._line is not None:
                self._line.send(data)
            host._outputs["actuators"].publish(data)
        stepped += [(node, self._advance(node, state)) for node in self._others]
        for node, trigger in stepped:
            if trigger is not None:
                self._held += [(node, *output, stamp) for output in node._outbox.items()]
                node.stepped(trigger, node._result)
        if host.lockstep or state.frame >= self._burst_due or host._outbox["status"].notice:
            self._burst_due = state.frame + _BURST_FRAMES
            self._publish_held()

    def _publish_held(self) -> None:
        for node, topic, signal, stamp in self._held:
            if signal is not None:
                node._outputs[topic].publish(messages.encode(topic, signal, stamp))
        self._held.clear()

    def _advance(self, node: StageNode, state: Any) -> Any:
        """Step a node that is alive, if its trigger has come. Returns the trigger, or None."""
        trigger = state if node is self._host else node.trigger.newest()
        if trigger is None or node not in self._host._residents:
            return None
        try:
            node._advance(trigger)
        except Exception:
            if node is self._host:
                raise
            self._host._residents.remove(node)
            # Formatting a traceback reads the source from the disk, which a frame cannot wait for.
            threading.Thread(target=_report_death, args=(node, sys.exc_info()[1])).start()
            return None
        for topic, signal in node._outbox.items():
            if signal is not None:
                self._deliver(topic, signal)
        return trigger

    def _deliver(self, topic: str, signal: Any) -> None:
        for source in self._readers[topic]:
            source.add((signal,))


def run_in_threads(nodes: list[FlightNode]) -> None:
    """Let the last node work in this thread, and each other in its own, where it also ends."""

    def work(node: FlightNode) -> None:
        try:
            node.work()
        except Exception as error:
            _report_death(node, error)
        node.close()
        node.destroy_node()

    threads = [threading.Thread(target=work, args=(node,), daemon=True) for node in nodes[:-1]]
    del nodes[:-1]
    nodes[0]._settle()
    for thread in threads:
        thread.start()
    nodes[0].work()
    for thread in threads:
        thread.join(_LAST_WAIT)


def _report_death(node: FlightNode, error: BaseException) -> None:
    node.lifetime.failed = True
    node.get_logger().error("".join(["the node has died\n", *traceback.format_exception(error)]))
