"""Several nodes in one process: the control loop in one thread, and the rest in a thread each."""

from __future__ import annotations

import sys
import threading
import traceback
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import FRAMES_PER_MODEL
from l2f_ros.ros.description import CRITICAL_PATH
from l2f_ros.ros.nodes.stage import StageNode
from l2f_ros.ros.runtime.base import FlightNode
from l2f_ros.ros.runtime.direct_line import DirectLine
from l2f_ros.ros.runtime.loop import serve_services
from l2f_ros.ros.runtime.source import Source
from l2f_ros.wire import messages
from l2f_ros.wire.inlets import NoInlet
from l2f_ros.wiring.stages import catch_up

_SWITCH_INTERVAL = 0.0005  # s for which another thread may keep the interpreter from a frame
_LAST_WAIT = 1.0  # s for a thread to end


class ControlLoop:
    """Steps its nodes in turn on each state, and hands their outputs over in memory.

    The command goes to the vehicle node at once. Every output is still published after its inputs,
    so that a bag that is cut short replays: in real time, through `Bursts`. The supervisor does
    the waiting for all. A node whose step raises is dead, and the rest go on.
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
        host.take_in(self._guests)
        self._line: DirectLine | None = None
        if folder := host.settings.sockets:
            self._line = host.trigger.inlet = DirectLine(folder, "state", "actuators")
            outlets = {topic: each for node in nodes for topic, each in node.outlets.items()}
            # The status of a model's last sample is then there before that sample is.
            self._bursts = host.open_bursts(outlets, phase=FRAMES_PER_MODEL - 1)
            self._models = Source("model", host.sources["model"].inlet)
            host.sources["model"].inlet = NoInlet()
        self._readers: dict[str, list[Source]] = defaultdict(list)
        for node in nodes:
            for topic, source in node.sources.items():
                if source.local:
                    self._readers[topic].append(source)

    def run(self) -> None:
        """Work until the end. Checking a parameter takes long, so a thread serves the guests'."""
        sys.setswitchinterval(_SWITCH_INTERVAL)
        self._host.settle()
        done = threading.Event()
        services = threading.Thread(target=serve_services, args=(self._guests, done), daemon=True)
        services.start()
        try:
            self._host.follow(self._frame, lambda: all(node.is_ready() for node in self._nodes))
        finally:
            if self._line is not None:
                self._bursts.publish()
            done.set()
            services.join(_LAST_WAIT)

    def _frame(self, state: Any) -> None:
        host = self._host
        self._deliver("state", state)
        if self._line is not None:
            self._share_model(state.frame)
        stepped = [(node, self._advance(node, state)) for node in self._urgent]
        stamp = host.stamp(state.frame)
        if self._line is None:
            host.send("actuators", host.outbox.pop("actuators"))
        elif (command := host.outbox["actuators"]) is not None:
            self._line.send(messages.encode("actuators", command, stamp))
        stepped += [(node, self._advance(node, state)) for node in self._others]
        for node, trigger in stepped:
            if trigger is not None:
                self._publish(node, stamp)
                node.stepped(trigger, node.result)
        if self._line is not None:
            self._bursts.end_frame(state.frame)
            if host.outbox["status"].notice:
                self._bursts.publish()
        for node in self._urgent:
            self._attempt(node, catch_up, node.component)

    def _share_model(self, frame: int) -> None:
        """Read the model once for all, and only while one is due."""
        if frame // FRAMES_PER_MODEL > self._models.frame // FRAMES_PER_MODEL:
            self._models.collect()
            while (model := self._models.oldest()) is not None:
                self._deliver("model", model)

    def _publish(self, node: StageNode, stamp: int) -> None:
        for topic, signal in node.outbox.items():
            if self._line is None:
                node.send(topic, signal)
            elif signal is not None:
                self._bursts.add(topic, messages.encode(topic, signal, stamp))

    def _advance(self, node: StageNode, state: Any) -> Any:
        """Step a node that is alive, if its trigger has come. Returns the trigger, or None."""
        trigger = state if node is self._host else node.trigger.newest()
        if trigger is None or not self._attempt(node, node.advance, trigger):
            return None
        for topic, signal in node.outbox.items():
            if signal is not None:
                self._deliver(topic, signal)
        return trigger

    def _attempt(self, node: StageNode, work: Callable[[Any], None], argument: Any) -> bool:
        """Do some of a node's work. False if the node was dead, or has died of it."""
        if node not in self._host.residents:
            return False
        try:
            work(argument)
        except Exception:
            if node is self._host:
                raise
            self._host.residents.remove(node)
            # Formatting a traceback reads the source from the disk, which a frame cannot wait for.
            threading.Thread(target=_report_death, args=(node, sys.exc_info()[1])).start()
            return False
        return True

    def _deliver(self, topic: str, signal: Any) -> None:
        for source in self._readers[topic]:
            source.add((signal,))


def run_in_threads(nodes: list[FlightNode]) -> None:
    """Let the last node work in this thread, and each other in its own, where it also ends.

    Those others are taken out of `nodes`, so that the caller closes only the last.
    """

    def work(node: FlightNode) -> None:
        try:
            node.work()
        except Exception as error:
            _report_death(node, error)
        node.close()
        node.destroy_node()

    threads = [threading.Thread(target=work, args=(node,), daemon=True) for node in nodes[:-1]]
    del nodes[:-1]
    nodes[0].settle()
    for thread in threads:
        thread.start()
    nodes[0].work()
    for thread in threads:
        thread.join(_LAST_WAIT)


def _report_death(node: FlightNode, error: BaseException) -> None:
    node.lifetime.failed = True
    if not isinstance(error, InputError):
        node.get_logger().error(
            "".join(["the node has died\n", *traceback.format_exception(error)])
        )
    elif not node.lifetime.tell(error=error.args):  # a fault in a user's method
        node.get_logger().error(f"the node has died: {error}")
