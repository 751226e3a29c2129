"""What every node has: parameters, typed topics, diagnostics, and an orderly end."""

from __future__ import annotations

import gc
import importlib
import json
import re
import time
from collections.abc import Sequence
from typing import Any, ClassVar

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from l2f_ros.core.signals import FRAME_TIME, NO_FRAME
from l2f_ros.ros import tf2_msgs
from l2f_ros.ros.description import CRITICAL_PATH
from l2f_ros.ros.lifetime import Lifetime
from l2f_ros.ros.processes import bypasses_dds, dds_readers, reads_bursts
from l2f_ros.ros.runtime import priority
from l2f_ros.ros.runtime.bursts import BurstInlet, BurstReader, Bursts
from l2f_ros.ros.runtime.direct_line import DirectLine
from l2f_ros.ros.runtime.inputs import HISTORY
from l2f_ros.ros.runtime.loop import Loop
from l2f_ros.ros.runtime.ros_parameters import configure
from l2f_ros.ros.runtime.stand_ins import optional_topics
from l2f_ros.ros.settings import NodeSettings
from l2f_ros.wire import aircraft_view, messages
from l2f_ros.wire.bursts import BURST_TOPICS, BURST_TYPE
from l2f_ros.wire.inlets import Inlet, NoInlet, Polled
from l2f_ros.wiring.stages import TOPICS

OK, WARN, ERROR = 0, 1, 2
Health = tuple[int, str, dict[str, str]]

RELIABLE = QoSProfile(depth=HISTORY)
FRESH = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For control in real time: a reliable reader would hold new messages behind a lost one."""
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
LOGBOOK = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
DIAGNOSTICS_TOPIC = "/diagnostics"

LONGEST_WAIT = 0.1  # s: a signal is only noticed between waits
_REPORT_PERIOD = 1.0  # s
_STARTING_REPORT_PERIOD = 0.2  # s
_QUIET = (0.35 * FRAME_TIME, 0.65 * FRAME_TIME)  # the part of a frame that is free for chores
_SERVICE_PERIOD = 0.05  # s between looks at the services, for a node that sleeps on a socket
_FLUSH_TIME = 0.6  # s


def message_class(type_name: str) -> Any:
    """The generated class of a type such as l2f_ros/msg/State."""
    package, _, name = type_name.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), name)


def view_types() -> dict[str, str]:
    """The topics of the aircraft's view whose types this ROS has."""
    types = aircraft_view.TYPES
    return {name: types[name] for name in types if name != aircraft_view.TF or tf2_msgs.load()}


def _prepare(topic: str) -> Any:
    """The topic's message class. Its conversion is set up too, or the first frame would pay."""
    messages.encode(topic, TOPICS[topic]())
    return message_class(messages.TOPIC_TYPES[topic])


class FlightNode(Node):  # type: ignore[misc]
    """A node of the graph. A subclass implements `work`, and sleeps only in `wait`."""

    settings_kind: ClassVar[type[NodeSettings]] = NodeSettings

    def __init__(self, role: str, lifetime: Lifetime) -> None:
        super().__init__(role)
        self.lifetime = lifetime
        self.settings, self.scenario, self.changed = configure(self, role, self.settings_kind)
        self.lockstep: bool = self.settings.lockstep
        self.sim_time: bool = self.get_parameter("use_sim_time").value
        self.frame = NO_FRAME
        self.frame_started = 0.0
        """When, on the monotonic clock, the frame in hand began here."""
        self._role = role
        self._external = self.scenario.methods.external
        self._urgent = False
        self._polled = Polled()
        self._clock_inlets = [Inlet(subscription) for subscription in self.subscriptions]
        for inlet in self._clock_inlets:
            inlet.subscription.callback_group = self._polled
        self.outlets: dict[str, Any] = {}
        self._needed: list[Inlet] = []
        self._burst_readers: dict[str, BurstReader] = {}
        self._burst_outlet: Any = None
        self._ready = False
        self._diagnostics = self.create_publisher(DiagnosticArray, DIAGNOSTICS_TOPIC, 10)
        self._report_due = self._services_due = 0.0
        self._logged: dict[str, str] = {}
        self._loop = Loop(self)
        self._host = self
        self.residents = [self]  # the living nodes that this one waits and does the chores for

    def take_in(self, guests: Sequence[FlightNode]) -> None:
        """Share this node's thread with others."""
        for guest in guests:
            guest._host = self
        self.residents += guests

    def inlet(self, kind: Any, name: str, qos: Any, *, raw: bool = False) -> Inlet:
        """Subscribe without a callback. Messages wait for `drain`, and do not wake the node."""
        return Inlet(
            self.create_subscription(
                kind, name, lambda _: None, qos, callback_group=self._polled, raw=raw
            )
        )

    def listen(self, topic: str, qos: Any) -> Inlet:
        """A raw inlet for one of `stages.TOPICS`, without which the node is not ready."""
        if bypasses_dds(self._role, topic, self.settings):
            _prepare(topic)
            return NoInlet()
        if reads_bursts(self._role, topic, self.settings):
            _prepare(topic)
            if (name := BURST_TOPICS[topic]) not in self._burst_readers:
                self._needed.append(self.inlet(message_class(BURST_TYPE), name, qos, raw=True))
                self._burst_readers[name] = BurstReader(self._needed[-1])
            return BurstInlet(self._burst_readers[name], topic)
        inlet = self.inlet(_prepare(topic), messages.TOPIC_NAMES[topic], qos, raw=True)
        if topic not in optional_topics(self._external):
            self._needed.append(inlet)
        return inlet

    def advertise(self, *topics: str) -> None:
        """Create the publishers of some of `stages.TOPICS`."""
        for topic in topics:
            name = messages.TOPIC_NAMES[topic]
            self.outlets[topic] = self.create_publisher(_prepare(topic), name, RELIABLE)

    def open_bursts(self, outlets: dict[str, Any], phase: int) -> Bursts:
        """Have this node send the bursts that carry the messages of these outlets."""
        (name,) = {BURST_TOPICS[topic] for topic in outlets}
        self._burst_outlet = self.create_publisher(message_class(BURST_TYPE), name, RELIABLE)
        return Bursts(self._burst_outlet, outlets, phase)

    def send(self, topic: str, signal: Any) -> None:
        """Publish a signal, unless it is None."""
        if signal is not None:
            self.outlets[topic].publish(messages.encode(topic, signal, self.stamp(signal.frame)))

    def stamp(self, frame: int) -> int:
        """ROS time now, ns. In simulation that is the time of the frame, as /clock has it."""
        return frame * messages.FRAME_NANOSECONDS if self.sim_time else time.time_ns()

    def run(self) -> None:
        """Work until the end. Garbage is collected only among the chores."""
        self.settle()
        self.work()

    def settle(self) -> None:
        """Prepare the process for flight."""
        # rclpy's first log call looks up every module's file, which takes frames. This one is mute.
        self.get_logger().fatal("", skip_first=True)
        gc.collect()
        if self._role not in CRITICAL_PATH:
            priority.give_way()
        elif not self.lockstep:
            self._urgent = priority.take_priority(self.settings.priority)
        gc.freeze()
        gc.disable()

    def work(self) -> None:
        """The node's job, until `lifetime.over`."""
        raise NotImplementedError

    def close(self) -> None:
        """Stay until readers have what was published, so that the bag is whole."""
        deadline = time.monotonic() + _FLUSH_TIME
        for publisher in self.publishers if self.frame != NO_FRAME else ():
            publisher.wait_for_all_acked(Duration(seconds=max(deadline - time.monotonic(), 0.001)))

    def wait(self, inlets: Sequence[Inlet] = (), timeout: float = LONGEST_WAIT) -> None:
        """Sleep until an inlet has a message, or for at most `timeout` seconds."""
        if self._host is not self:
            self._host.wait(inlets, timeout)
            return
        now = time.monotonic()
        if now >= self._report_due:
            phase = now - self.frame_started
            overdue = now > self._report_due + _REPORT_PERIOD / 4 or phase > 2 * FRAME_TIME
            if overdue or _QUIET[0] <= phase <= _QUIET[1]:
                self._do_chores(now)
                return
            if phase < _QUIET[0] and not self.lockstep:
                timeout = min(timeout, _QUIET[0] - phase)
        if inlets and isinstance(inlets[0], DirectLine):
            if now >= self._services_due:
                self._services_due = now + _SERVICE_PERIOD
                self._loop.wait((), 0.0)
            inlets[0].sleep(min(timeout, LONGEST_WAIT))
        else:
            self._loop.wait(inlets, min(timeout, LONGEST_WAIT))

    def is_ready(self) -> bool:
        """Whether discovery has matched every topic of the graph that this node is on."""
        bursts = self._burst_outlet
        self._ready = self._ready or (
            all(self.count_publishers(inlet.subscription.topic_name) for inlet in self._needed)
            and (bursts is None or bursts.get_subscription_count() > self.settings.record)
            and all(
                publisher.get_subscription_count()
                >= dds_readers(topic, self.settings, self._external)
                for topic, publisher in self.outlets.items()
            )
        )
        return self._ready

    def health(self) -> Health:
        """A DiagnosticStatus level, its message and its values."""
        return OK, "running", {}

    def reports(self) -> dict[str, Health]:
        """This node's entries on /diagnostics, by name."""
        level, message, values = self.health()
        values = values | {"frame": str(self.frame), "ready": str(self.is_ready()).lower()}
        if self._role in CRITICAL_PATH:
            host = self._host
            values["real-time priority"] = str(host.settings.priority if host._urgent else "none")
        if self.changed:
            values["parameters"] = json.dumps(self.changed)
        return {self.get_fully_qualified_name(): (level, message, values)}

    def _do_chores(self, now: float) -> None:
        starting = self.frame == NO_FRAME
        self._report_due = now + (_STARTING_REPORT_PERIOD if starting else _REPORT_PERIOD)
        self.lifetime.check_parent()
        for node in self.residents:
            for inlet in node._clock_inlets:
                for message in inlet.drain()[-1:]:
                    inlet.subscription.callback(message)
            node.publish_diagnostics()
        gc.collect()

    def publish_diagnostics(self) -> None:
        """Publish `reports`, and log each new trouble."""
        array = DiagnosticArray()
        array.header.stamp = self.get_clock().now().to_msg()
        for name, (level, message, values) in self.reports().items():
            status = DiagnosticStatus(
                level=bytes([level]),
                name=name,
                message=message,
                hardware_id=self.scenario.aircraft.name,
                values=[KeyValue(key=key, value=value) for key, value in values.items()],
            )
            array.status.append(status)
            gist = re.sub(r"\b[\d.]+", "", message)  # a count that rises is no news
            if level > OK and gist != self._logged.get(name) and not self.lifetime.over:
                self.get_logger().warning(message)
            self._logged[name] = gist
        self._diagnostics.publish(array)
