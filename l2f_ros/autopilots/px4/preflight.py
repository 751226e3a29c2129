"""The pre-flight check: listen to PX4 for a few seconds, and judge what came."""

from __future__ import annotations

import itertools
import math
import re
import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from l2f_ros.autopilots.findings import (
    FARTHEST_WAYPOINT,
    NO_PITOT,
    Finding,
    check_at_rest,
    check_place,
    judge,
)
from l2f_ros.autopilots.px4.excite import setpoint_topic
from l2f_ros.autopilots.px4.link import Px4Link
from l2f_ros.autopilots.px4.message_formats import FormatCheck
from l2f_ros.autopilots.px4.monitor import FIXED_WING, MONITORED, Monitor
from l2f_ros.autopilots.px4.sensing import StateBuilder, measured_airspeed
from l2f_ros.autopilots.px4.vehicle import COMMANDED, SENSED, open_outputs
from l2f_ros.core.signals import FRAME_TIME, NAN3, SILENT_FRAMES
from l2f_ros.scenario import Scenario

MIN_RATES = dict(zip(SENSED, (80.0, 50.0, 5.0, 5.0), strict=True))  # Hz
MAX_ROUND_TRIP = 0.04  # s
MAX_COURSE_DISTANCE = FARTHEST_WAYPOINT
_POLL_TIME = 0.002
_QUESTION_TIME = 0.1
_DISCOVERY_TIME = 8.0
_SYNCED_STAMP = 1e15  # us: since 1970, not since boot
_SLOW_LINK = "Use Ethernet, or serial at 921600 baud or more with unused topics taken out of PX4."
_REBUILD = "Build the px4_msgs release that matches the firmware, and source that workspace."


class Preflight:
    """It asks PX4 for its message layouts, and commands nothing."""

    def __init__(self, scenario: Scenario, node: Any, wait: Callable[[float], None] = time.sleep):
        """`wait(seconds)` lets time pass."""
        if not (scenario.px4.mavlink.url or scenario.px4.parameters):
            open_outputs(scenario)
        setpoints = [setpoint_topic(scenario.aircraft)] if scenario.px4.mavlink.url else []
        self._scenario, self._node, self._wait = scenario, node, wait
        self.link = Px4Link(node, scenario.px4.namespace)
        self.monitor = Monitor(self.link)
        self._formats = FormatCheck(self.link, (*COMMANDED, *setpoints, *SENSED, *MONITORED))
        self._received: dict[str, list[Any]] = {topic: [] for topic in SENSED}
        self._arrivals: list[float] = []
        self._round_trips: list[float] = []
        for topic in SENSED:
            self.link.listen(topic, 50)

    def run(self, seconds: float) -> Iterator[Finding]:
        """Wait for PX4, listen for `seconds`, and report."""
        for _ in range(round(_DISCOVERY_TIME / _QUESTION_TIME)):
            self._wait(_QUESTION_TIME)
            self._formats.poll()
            if not self._formats.pending:
                break
        topics = list(self._check_topics())
        yield from topics
        if not any(self._node.count_publishers(self.link.name(topic)) for topic in SENSED):
            return
        yield judge(
            "px4_msgs",
            not self._formats.problem(),
            self._formats.problem() or "every layout matches the firmware's",
            _REBUILD if self._formats.mismatched else "Check the link's wire to the autopilot.",
        )
        seconds = self._listen(seconds)
        yield from self._check_timing(seconds)
        if all(self._received.values()) and not self._formats.problem():
            yield from self._check_sensors()
        yield from self._check_vehicle()

    def _listen(self, seconds: float) -> float:
        for topic in SENSED:
            self.link.take(topic)
        start = asked = now = time.monotonic()
        self._formats.ask(SENSED[0])
        while now - start < seconds:
            self._wait(_POLL_TIME)
            now = time.monotonic()
            for topic, messages in self._received.items():
                messages += (fresh := self.link.take(topic))
                if fresh and topic == SENSED[0]:
                    self._arrivals.append(now)
            if self.link.take("message_format_response"):
                self._round_trips.append(now - asked)
            if now - asked > _QUESTION_TIME * 2:
                asked = now
                self._formats.ask(SENSED[0])
        self.monitor.poll_mode()
        self.monitor.poll_slow()
        return now - start

    def _check_topics(self) -> Iterator[Finding]:
        node = self._node
        offered = [
            name
            for name, _ in node.get_topic_names_and_types()
            if "/fmu/out/" in name and node.count_publishers(name)
        ]
        missing = [topic for topic in (*SENSED, *MONITORED) if self.link.name(topic) not in offered]
        if not offered:
            advice = (
                "Start MicroXRCEAgent, set PX4's UXRCE_DDS_CFG to the port that it is on, and "
                "make ROS_DOMAIN_ID equal to UXRCE_DDS_DOM_ID."
            )
            yield Finding("topics", "FAIL", "no PX4 topic was found", advice)
            return
        for topic in missing:
            wanted = self.link.name(topic)
            near = [name for name in offered if re.search(rf"/{topic}(_v\d+)?$", name)]
            prefixes = [name.partition("/fmu/")[0] for name in near]
            if not near:
                advice = "Add it to the firmware's dds_topics.yaml; PX4 exports it by default."
            elif wanted.partition("/fmu/")[0] in prefixes:
                advice = f"The firmware has {near[0]}. {_REBUILD}"
            else:
                advice = f"The firmware has {near[0]}. Set px4.namespace to {prefixes[0] or '/'}."
            yield Finding("topics", "FAIL", f"{wanted} is not published", advice)
        if not missing:
            yield Finding("topics", "ok", "all are published")
        rivals = [topic for topic in COMMANDED[:3] if node.count_publishers(self.link.name(topic))]
        yield judge(
            "other commanders",
            not rivals,
            f"something publishes {', '.join(rivals)}" if rivals else "none",
            "Unless that is this aircraft's own l2f_ros, stop it: PX4 obeys every publisher.",
            vital=False,
        )

    def _check_timing(self, seconds: float) -> Iterator[Finding]:
        for topic, least in MIN_RATES.items():
            rate = len(self._received[topic]) / seconds
            advice = _SLOW_LINK if rate else f"See why on PX4's console: listener {topic}"
            yield judge(topic, rate >= least, f"{rate:.0f} Hz; {least:.0f} needed", advice)
        gaps = [after - before for before, after in itertools.pairwise(self._arrivals)]
        if gaps:
            allowed = (SILENT_FRAMES - 1) * FRAME_TIME
            yield judge(
                "longest gap",
                max(gaps) < allowed,
                f"{1e3 * max(gaps):.0f} ms between states; {1e3 * allowed:.0f} allowed",
                f"That is close to a hand-back. Take load off this computer. {_SLOW_LINK}",
            )
        if self._round_trips:
            trip = statistics.median(self._round_trips)
            seen = f"{1e3 * trip:.0f} ms to PX4 and back; {1e3 * MAX_ROUND_TRIP:.0f} allowed"
            yield judge("latency", trip <= MAX_ROUND_TRIP, seen, _SLOW_LINK)

    def _check_sensors(self) -> Iterator[Finding]:
        odometry, imu, air, local = (self._received[topic] for topic in SENSED)
        builder = StateBuilder(0, self._scenario.guidance.geodetic_origin())
        builder.add_odometry(odometry[-1])
        builder.add_local_position(local[-1])
        state = builder.build(1)
        yield judge(
            "clock",
            odometry[-1].timestamp < _SYNCED_STAMP,
            "time sync is " + ("off" if odometry[-1].timestamp < _SYNCED_STAMP else "on"),
            "Set UXRCE_DDS_SYNCT to 0: each reset of the sync costs a sample.",
            vital=False,
        )
        if builder.navigation_fault:
            state.position = NAN3
        advice = "PX4 has no position in NED. Wait for a GPS fix, in the open."
        yield from check_place(self._scenario, state, advice)
        if math.isfinite(sum(state.attitude)) and not self.monitor.flight.armed:
            force = np.mean([message.accelerometer_m_s2 for message in imu], axis=0)
            yield check_at_rest(state.attitude, force)
        airspeed = measured_airspeed(air[-1])
        yield judge(
            "airspeed",
            math.isfinite(airspeed),
            f"the pitot reads {airspeed:.1f} m/s" if math.isfinite(airspeed) else "no pitot",
            f"{NO_PITOT} If there is one, calibrate it and set ASPD_PRIMARY to it.",
            vital=False,
        )

    def _check_vehicle(self) -> Iterator[Finding]:
        status = self.monitor.status
        fixed_wing = status is not None and (status.vehicle_type == FIXED_WING or status.is_vtol)
        yield judge(
            "airframe",
            fixed_wing,
            "fixed wing" if fixed_wing else "no vehicle_status of a fixed wing",
            "Choose a plane or flying-wing airframe in PX4.",
        )
        radio = self.monitor.pilot(self._scenario.px4, time.monotonic()) is not None
        yield judge(
            "radio",
            radio,
            "sticks are received" if radio else "no sticks are received",
            "Switch the transmitter on: the safety pilot's mode switch is the way out.",
            vital=False,
        )
