"""Waiting for one topic at a time.

rclpy's executors rebuild their view of the whole node at each wake-up, and wake for every
message. Here a node sleeps on the topics that it needs next, and reads the others when it likes.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Sequence
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation

from l2f_ros.wire.inlets import Inlet

_CAPACITY = 32  # entities of each kind
_PARAMETER_PERIOD = 0.09  # s between looks at the parameter services, each of which slows a wait

_SERVICE_WAIT = 500_000_000  # ns

_Entities = tuple[
    str, Any, list[Any]
]  # their kind, the call that adds one to a wait, their handles


class Loop:
    """Serves a node's ordinary subscriptions, timers and services while it waits for inlets."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        sizes = (_CAPACITY, 0, _CAPACITY, _CAPACITY, _CAPACITY, 0)
        self._set = rclpy_implementation.WaitSet(*sizes, node.context.handle)
        self._parameter_services = list(node.services)
        self._parameters_due = 0.0
        self._subscriptions: list[Any] = []
        self._always: list[_Entities] = []
        self._seldom = self._handles("service", self._parameter_services)
        self._entities: tuple[list[Any], ...] = ()

    def wait(self, inlets: Sequence[Inlet], timeout: float) -> None:
        """Return when an inlet has a message, a callback has run, or `timeout` seconds are up."""
        self._refresh()
        now = time.monotonic()
        if not (inlets or self._subscriptions or self._always) and now < self._parameters_due:
            time.sleep(max(timeout, 0.0))  # nothing could wake it, and a wait set costs far more
            return
        wait_set = self._set
        wait_set.clear_entities()
        for subscription in self._subscriptions:
            wait_set.add_subscription(subscription.handle)
        for inlet in inlets:
            wait_set.add_subscription(inlet.handle)
        others = self._always
        if now >= self._parameters_due:
            others, self._parameters_due = [*others, self._seldom], now + _PARAMETER_PERIOD
        for _, add, handles in others:
            for handle in handles:
                add(handle)
        wait_set.wait(max(int(timeout * 1e9), 0))
        for index, subscription in enumerate(self._subscriptions):
            if wait_set.is_ready("subscription", index):
                _deliver(subscription)
        for kind, _, _ in others:
            if wait_set.get_ready_entities(kind):
                self._parameters_due = 0.0
                self._executor.spin_once(timeout_sec=0)

    def _refresh(self) -> None:
        """Follow the entities that the node, or a back end, creates and destroys."""
        node = self._node
        entities = node._subscriptions, node._timers, node._services, node._clients
        if entities == self._entities:
            return
        self._entities = tuple(map(list, entities))
        self._subscriptions = [s for s in entities[0] if s.callback_group.can_execute(s)]
        services = [service for service in entities[2] if service not in self._parameter_services]
        groups = {"timer": entities[1], "service": services, "client": entities[3]}
        self._always = [self._handles(kind, group) for kind, group in groups.items() if group]

    def _handles(self, kind: str, group: list[Any]) -> _Entities:
        return kind, getattr(self._set, f"add_{kind}"), [entity.handle for entity in group]


def serve_services(nodes: Sequence[Any], done: threading.Event) -> None:
    """Answer these nodes' services until `done`.

    A spinning executor would never sleep: Fast DDS wakes it for as long as an inlet has a message.
    """
    context = nodes[0].context
    executor = SingleThreadedExecutor(context=context)
    for node in nodes:
        executor.add_node(node)
    handles = [service.handle for node in nodes for service in node.services]
    wait_set = rclpy_implementation.WaitSet(0, 0, 0, 0, len(handles), 0, context.handle)
    while not done.is_set():
        wait_set.clear_entities()
        for handle in handles:
            wait_set.add_service(handle)
        wait_set.wait(_SERVICE_WAIT)
        if wait_set.get_ready_entities("service"):
            executor.spin_once(timeout_sec=0)


def _deliver(subscription: Any) -> None:
    taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
    if taken:
        kind = getattr(subscription, "_callback_type", None)  # Humble passes no message info
        with_info = kind is not None and kind.name == "WithMessageInfo"
        subscription.callback(*taken[: 1 + with_info])
