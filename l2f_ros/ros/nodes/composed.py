"""Several nodes in one process: the control loop in one thread, and the rest in a thread each."""

from __future__ import annotations

import sys
import threading
import traceback
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from l2f_ros.core.errors import InputError
from l2f_ros.ros.description import CRITICAL_PATH
from l2f_ros.ros.nodes.stage import StageNode
from l2f_ros.ros.runtime.base import FlightNode
from l2f_ros.ros.runtime.bursts import Bursts
from l2f_ros.ros.runtime.direct_line import DirectLine
from l2f_ros.ros.runtime.loop import serve_services
from l2f_ros.ros.runtime.source import Source
from l2f_ros.wire import messages
from l2f_ros.wiring.stages import catch_up

_SWITCH_INTERVAL = 0.0005  # s for which another thread may keep the interpreter from a frame
_LAST_WAIT = 1.0  # s for a thread to end


class ControlLoop:
    """Steps its nodes in turn on each state, and hands their outputs over in memory.

    The command goes to the vehicle node at once. Every output is still published, in real time in
    bursts, and after its inputs, so that a bag that is cut short replays. The supervisor does the
    waiting for all. A node whose step raises is dead, and the rest go on.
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
        self._bursts = Bursts()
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
        self._host.settle()
        done = threading.Event()
        services = threading.Thread(target=serve_services, args=(self._guests, done), daemon=True)
        services.start()
        try:
            self._host.follow(self._frame, lambda: all(node.is_ready() for node in self._nodes))
        finally:
            self._bursts.publish()
            done.set()
            services.join(_LAST_WAIT)

    def _frame(self, state: Any) -> None:
        host = self._host
        self._deliver("state", state)
        stepped = [(node, self._advance(node, state)) for node in self._urgent]
        stamp = host.stamp(state.frame)
        if self._line is None:
            host.send("actuators", host.outbox.pop("actuators"))
        elif (command := host.outbox["actuators"]) is not None:
            self._line.send(messages.encode("actuators", command, stamp))
        stepped += [(node, self._advance(node, state)) for node in self._others]
        for node, trigger in stepped:
            if trigger is not None:
                for topic, signal in node.outbox.items():
                    self._bursts.add(node, topic, signal, stamp)
                node.stepped(trigger, node.result)
        if host.lockstep or host.outbox["status"].notice:
            self._bursts.publish()
        else:
            self._bursts.end_frame(state.frame)
        for node in self._urgent:
            self._attempt(node, catch_up, node.component)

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
