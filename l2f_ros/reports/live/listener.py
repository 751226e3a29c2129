"""Following a running graph. It reads the flight best effort, so that no node waits for it."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import String

from l2f_ros.bags import parameter_changes
from l2f_ros.bags.flight_info import outcome_from_json, parse_flight_info
from l2f_ros.core.errors import InputError
from l2f_ros.reports.live.board import Board
from l2f_ros.ros.network import stay_on_loopback
from l2f_ros.ros.runtime import base
from l2f_ros.ros.runtime.source import decode
from l2f_ros.scenario import Scenario
from l2f_ros.wire.inlets import Inlet
from l2f_ros.wire.messages import INFO_TOPIC, NOTICE_TOPIC, OUTCOME_TOPIC, TOPIC_NAMES, TOPIC_TYPES

_TOPICS = ("status", "state", "rate_command", "guidance", "model")
_PERIOD = 0.1  # s
_RECENT = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


class _Listener:
    """Subscribes to the signals only while a flight is on.

    Before that the nodes count their readers, and would take this one for one of their own.
    """

    def __init__(self, node: Any, board: Board, namespace: str | None) -> None:
        self._node, self._board, self._namespace = node, board, namespace
        self._texts: dict[str, Inlet] = {}
        self._signals: dict[str, Inlet] = {}
        self._scenario: Scenario | None = None
        self._reports = self._inlet(DiagnosticArray, base.DIAGNOSTICS_TOPIC, _RECENT)

    def poll(self) -> None:
        if not (self._texts or self._find_flight()):
            return
        info = self._texts[INFO_TOPIC]
        for message in info.drain():
            self._begin(message.data)
        for message in self._texts[NOTICE_TOPIC].drain() if self._scenario else ():
            self._board.notify(message.data)  # latched, so also those from before we listened
        for topic, inlet in self._signals.items():
            for signal in filter(None, (decode(topic, data) for data in inlet.drain())):
                if topic == "status":
                    signal.notice = ""
                self._board.add(topic, signal)
        for message in self._texts[parameter_changes.TOPIC].drain() if self._scenario else ():
            assert self._scenario is not None
            values = parameter_changes.parse_change(message.data, "the graph").values
            self._scenario = parameter_changes.changed(self._scenario, values, "the graph")
            self._board.redraw(self._scenario)
        for message in self._texts[OUTCOME_TOPIC].drain():
            self._board.end(outcome_from_json(message.data))
        for status in (status for array in self._reports.drain() for status in array.status):
            namespace, _, name = status.name.rpartition("/")
            if namespace == self._namespace:
                self._board.report(name, status.message if status.level[0] > base.OK else "")
        gone = not self._node.count_publishers(info.subscription.topic_name)
        self._board.set_gone(gone)
        if gone:
            while self._signals:
                self._node.destroy_subscription(self._signals.popitem()[1].subscription)

    def _find_flight(self) -> bool:
        if self._namespace is None:
            names = [name.rpartition("/") for name, _ in self._node.get_topic_names_and_types()]
            self._namespace = min((n for n, _, topic in names if topic == INFO_TOPIC), default=None)
        if self._namespace is not None:
            for name in (INFO_TOPIC, OUTCOME_TOPIC, NOTICE_TOPIC, parameter_changes.TOPIC):
                self._texts[name] = self._inlet(String, f"{self._namespace}/{name}", base.LOGBOOK)
        return bool(self._texts)

    def _begin(self, text: str) -> None:
        info = parse_flight_info(text, "the graph")
        self._scenario = info.scenario
        self._board.begin(info)
        for topic in () if self._signals else _TOPICS:
            kind, name = base.message_class(TOPIC_TYPES[topic]), TOPIC_NAMES[topic]
            self._signals[topic] = self._inlet(kind, f"{self._namespace}/{name}", _RECENT, raw=True)

    def _inlet(self, kind: Any, name: str, qos: Any, *, raw: bool = False) -> Inlet:
        return Inlet(self._node.create_subscription(kind, name, lambda _: None, qos, raw=raw))


@contextlib.contextmanager
def listening(board: Board, domain: int, namespace: str | None = None) -> Iterator[None]:
    """Fill the board from a thread. `namespace` is "" or as /uav1; by default the first found."""
    stay_on_loopback()
    context = rclpy.Context()
    context.init(args=["--ros-args", "--disable-external-lib-logs"], domain_id=domain)
    node = rclpy.create_node(
        "watch", context=context, enable_rosout=False, start_parameter_services=False
    )
    listener, done = _Listener(node, board, namespace), threading.Event()

    def follow() -> None:
        while not done.wait(_PERIOD):
            try:
                listener.poll()
            except InputError as error:
                node.get_logger().warning(str(error))

    thread = threading.Thread(target=follow, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        node.destroy_node()
        context.shutdown()
