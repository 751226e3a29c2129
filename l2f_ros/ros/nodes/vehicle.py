"""The vehicle node: it paces the frames, applies commands, and watches the rest of the graph."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from l2f_ros.bags import parameter_changes
from l2f_ros.bags.flight_info import describe_flight, outcome_to_json
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import FRAME_TIME, NO_FRAME, SILENT_FRAMES, Mode, Outcome
from l2f_ros.ros.description import NODE_NAMES
from l2f_ros.ros.lifetime import Lifetime
from l2f_ros.ros.runtime import base
from l2f_ros.ros.runtime.base import (
    ERROR,
    FRESH,
    LATCHED,
    LOGBOOK,
    OK,
    RELIABLE,
    FlightNode,
    Health,
)
from l2f_ros.ros.runtime.bursts import Bursts
from l2f_ros.ros.runtime.direct_line import DirectLine
from l2f_ros.ros.runtime.roster import Roster
from l2f_ros.ros.runtime.source import Patience, Source
from l2f_ros.ros.runtime.stand_ins import awaited_topics
from l2f_ros.ros.runtime.watchdog import REPLY_TIMEOUT, Watchdog
from l2f_ros.wire import messages
from l2f_ros.wire.aircraft_view import SHAPE, AircraftView
from l2f_ros.wire.cdr import Layout
from l2f_ros.wire.messages import INFO_TOPIC, NOTICE_TOPIC, OUTCOME_TOPIC
from l2f_ros.wiring.stages import catch_up
from l2f_ros.wiring.vehicle import Bridge, Reading

_START_WAIT = 30.0  # s that a real vehicle waits for the other nodes; a simulation waits for ever
_CLOCK_PERIOD = 0.09  # s of wall time, at least, between ticks of /clock: each reaches every node
_PROGRESS_FRAMES = 25
_COMMANDED = (Mode.AUTONOMOUS, Mode.EXCITE)  # the modes that send nothing without a rate command
_LATE_POLL = 0.002  # s between looks for a late command, while the node sleeps on something else
_CLOCK = Layout(("int32", "uint32"))


class VehicleNode(FlightNode):
    """Frames come from the back end's trigger, from the wall clock, or in lockstep on demand."""

    def __init__(self, role: str, lifetime: Lifetime) -> None:
        super().__init__("vehicle", lifetime)
        self.advertise("state", "pilot", "truth")
        qos = RELIABLE if self.lockstep else FRESH
        self._commands = Source("actuators", self.listen("actuators", qos))
        self._line: DirectLine | None = None
        self._bursts: Bursts | None = None
        if self.settings.sockets:
            self._line = DirectLine(self.settings.sockets, "actuators", "state")
            self._commands.inlet = self._line
            outlets = {topic: self.outlets[topic] for topic in ("state", "truth")}
            self._bursts = self.open_bursts(outlets, phase=0)
        self._unpublished = b""
        self._status = Source("status", self.listen("status", qos)) if self.lockstep else None
        self._info = self.create_publisher(String, INFO_TOPIC, LATCHED)
        self._ending = self.create_publisher(String, OUTCOME_TOPIC, LATCHED)
        self._ticks = self.create_publisher(Clock, "/clock", 1) if self.sim_time else None
        self._view = AircraftView(self.scenario, self.get_namespace().rstrip("/"))
        self._shown = {
            name: self.create_publisher(
                base.message_class(kind), name, LATCHED if name == SHAPE else 10
            )
            for name, kind in base.view_types().items()
        }
        self._reports = self.inlet(DiagnosticArray, base.DIAGNOSTICS_TOPIC, 100)
        others = [name for name in NODE_NAMES[1:] if name != "recorder" or self.settings.record]
        ours = [name for name in others if name not in self.scenario.methods.external]
        self._roster = Roster(self.get_namespace(), ours)
        self._outcome: Outcome | None = None
        self._deferred: Reading | None = None
        self._flying = False
        self._next_frame = 0
        self._ticked_at = -math.inf
        self.bridge = self.open_bridge()
        self._vehicle = self.bridge.vehicle
        if self.lockstep and not self._vehicle.simulated:
            self._vehicle.close()
            cause = f"{self.scenario.vehicle.backend} keeps its own time, so it needs real time"
            raise InputError(self.scenario.name, "vehicle.backend", cause)
        self._watchdog = Watchdog(simulated=self._vehicle.simulated)
        self._triggered = hasattr(self._vehicle, "set_trigger")
        if self._triggered:
            self._vehicle.set_trigger(self._on_trigger)
        self._poll = getattr(self._vehicle, "poll", None)
        counts_laps = self._vehicle.simulated and hasattr(self.bridge, "change_course")
        self._changes = (
            self.inlet(String, parameter_changes.TOPIC, LOGBOOK) if counts_laps else None
        )
        notified = hasattr(self._vehicle, "notify")
        self._notices = self.inlet(String, NOTICE_TOPIC, LOGBOOK) if notified else None

    def open_bridge(self) -> Any:
        """The source of readings and the sink of commands."""
        return Bridge(self.scenario, self)

    def work(self) -> None:
        """Wait for the graph, then fly until there is an outcome."""
        self._await_graph()
        if self.lifetime.over:
            return
        changed = self._roster.changed_parameters(self.changed)
        scenario = self.scenario.with_values(changed) if changed else self.scenario
        execution = "lockstep" if self.lockstep else "realtime"
        info = describe_flight(scenario, self._vehicle.describe(), execution)
        self._info.publish(String(data=info))
        self._flying = True
        if self.lockstep:
            self._fly_lockstep()
        else:
            self._fly_real_time()
        self._finish_frame()
        if self._bursts is not None:
            self._bursts.publish()
        if self._outcome is not None:
            self._announce(self._outcome)

    def _announce(self, outcome: Outcome) -> None:
        self._ending.publish(String(data=outcome_to_json(outcome)))
        statistics = super().reports()[self.get_fully_qualified_name()][2]
        news = {"outcome": dataclasses.asdict(outcome), "statistics": statistics}
        if not self.lifetime.tell(frame=self.frame, **news):
            verdict = ": ".join(filter(None, (outcome.result, outcome.reason)))
            self.get_logger().info(f"{verdict} (laps: {outcome.laps})")
        self.lifetime.failed = outcome.failed

    def close(self) -> None:
        """Release the vehicle first: a real one hands back."""
        self._forward_notices()
        self._vehicle.close()
        super().close()

    def _await_graph(self) -> None:
        complain_at, external = time.monotonic() + _START_WAIT, self.scenario.methods.external
        for topic in awaited_topics(self, external):
            domain = self.context.get_domain_id()
            self.get_logger().info(
                f"waiting for your node to publish {topic}: ROS_DOMAIN_ID={domain}"
            )
        while not self.lifetime.over:
            self.wait((self._reports,))
            if self._poll is not None:
                self._poll(0.0)
            self._hear_reports()
            self._roster.require_fresh()
            absent = [f"your publisher of {topic}" for topic in awaited_topics(self, external)]
            waiting = absent or self._roster.not_ready()
            if not waiting and self.is_ready():
                return
            if time.monotonic() > complain_at:
                self.get_logger().warning(f"not ready: {', '.join(waiting) or 'vehicle'}")
                complain_at += _START_WAIT
                if not self._vehicle.simulated:
                    return

    def _hear_reports(self) -> None:
        now = time.monotonic()
        for array in self._reports.drain():
            for status in array.status:
                self._roster.hear(status.name, {v.key: v.value for v in status.values}, now)

    def _fly_lockstep(self) -> None:
        assert self._status is not None
        self._status.awaited = True
        while self._outcome is None and not self.lifetime.over:
            if self._begin_frame():
                self._finish_frame()
                self._await_supervisor(self._status)
            if self._watchdog.deadline < math.inf:
                self.bridge.hand_back(self._watchdog.expire(time.monotonic()))

    def _await_supervisor(self, status: Source) -> None:
        """Wait for the frame's command, or for a status which shows that there will be none."""
        patience = Patience(self, 5 * self.settings.patience if status.awaited else FRAME_TIME)
        inlets = [self._commands.inlet, status.inlet]
        while self._watchdog.unanswered:
            if not patience.wait(*inlets):
                status.awaited = status.frame >= self.frame
                return
            status.collect()
            self._apply_commands()
            answer = status.at(self.frame)
            if answer is not None and status.inlet in inlets:
                if answer.mode in _COMMANDED and answer.rate_command_frame != self.frame:
                    return
                # A command is sent before its status, so it can only be on its way a second time.
                patience = Patience(self, min(self.settings.patience, 1))
                inlets.remove(status.inlet)

    def _fly_real_time(self) -> None:
        watchdog = self._watchdog
        due = math.inf if self._triggered else time.monotonic()
        while not self.lifetime.over:
            self._apply_commands()
            now = time.monotonic()
            if not watchdog.unanswered or now >= watchdog.state_time + REPLY_TIMEOUT:
                self._finish_frame()
            if self._outcome is not None and self._deferred is None:
                return
            if now >= watchdog.deadline:
                self.bridge.hand_back(watchdog.expire(now))
            if now >= due and self._outcome is None:
                # A simulation that is late lets its time slip. A burst would starve the graph.
                skipped = int((now - due) / FRAME_TIME)
                watchdog.missed += skipped
                self._next_frame += 0 if self._vehicle.simulated else skipped
                self._begin_frame()
                # A frame that began within that timeout would put off the watchdog's deadline.
                due = max(due + FRAME_TIME, self.frame_started + REPLY_TIMEOUT)
            wake = min(due, watchdog.deadline)
            if self._deferred is not None:
                wake = min(wake, watchdog.state_time + REPLY_TIMEOUT)
            self._sleep_until(wake)

    def _sleep_until(self, wake: float) -> None:
        """Sleep where the command will come while one is on its way, and else on the vehicle."""
        watchdog, line, now = self._watchdog, self._line, time.monotonic()
        inlets = (self._commands.inlet,) if line is None else ()
        reply_by = watchdog.state_time + REPLY_TIMEOUT
        if watchdog.unanswered and now < reply_by:
            if line is None:
                self.wait(inlets, min(wake, reply_by) - now)
            else:
                line.sleep(min(wake, reply_by) - now)
            return
        if watchdog.unanswered and (self._poll or line):
            wake = min(wake, now + _LATE_POLL)
        if self._poll is None:
            self.wait(inlets, wake - now)
        else:
            self.wait(inlets, 0.0)
            self._apply_commands()
            self._poll(max(min(wake - time.monotonic(), FRAME_TIME), 0.0))

    def _on_trigger(self, frames: int) -> None:
        if self._flying and self._outcome is None:
            self._next_frame += frames - 1 if self.frame != NO_FRAME else 0
            self._begin_frame()

    def _begin_frame(self) -> bool:
        """Read the vehicle and publish its state. False if it had none."""
        self._finish_frame()
        reading = self.bridge.read(self._next_frame)
        self._next_frame += 1
        self.frame_started = time.monotonic()
        self._watchdog.on_frame(reading and reading.state.frame, self.frame_started)
        if reading is None:
            return False
        self.frame = reading.state.frame
        self._outcome, self._deferred = reading.outcome, reading
        if self._line is not None:
            self._unpublished = messages.encode("state", reading.state, self.stamp(self.frame))
            self._line.send(self._unpublished)
            self.send("pilot", reading.pilot)
            return True
        # In lockstep the sticks must not come after their frame. In real time the state is urgent.
        for topic in ("pilot", "state") if self.lockstep else ("state", "pilot"):
            self.send(topic, getattr(reading, topic))
        return True

    def _finish_frame(self) -> None:
        """Publish what no component reads, once the critical path is out of the way."""
        reading, self._deferred = self._deferred, None
        if reading is None:
            return
        if self._bursts is None:
            self.send("truth", reading.truth)
        else:
            self._bursts.add("state", self._unpublished)
            if reading.truth is not None:
                truth = messages.encode("truth", reading.truth, self.stamp(self.frame))
                self._bursts.add("truth", truth)
            self._bursts.end_frame(self.frame)
        catch_up(self.bridge)
        self._forward_notices()
        origin = getattr(self._vehicle, "origin", None)
        for name, data in self._view.add(reading.state, self.stamp(self.frame), origin):
            if name in self._shown:
                self._shown[name].publish(data)
        if self._ticks is not None and self.frame_started - self._ticked_at >= _CLOCK_PERIOD:
            self._ticked_at = self.frame_started
            self._ticks.publish(_CLOCK.pack(divmod(self.stamp(self.frame), 10**9)))
        if self.frame % _PROGRESS_FRAMES == 0:
            laps = int(self._roster.values.get("guidance", {}).get("laps", 0))
            self.lifetime.tell(frame=self.frame, laps=laps)
            self._follow_course()

    def _follow_course(self) -> None:
        """Let a simulation count its laps on the course that is being flown."""
        for message in self._changes.drain() if self._changes is not None else ():
            with contextlib.suppress(InputError):  # anything can publish on a topic
                change = parameter_changes.parse_change(message.data, parameter_changes.TOPIC)
                if change.node == "guidance":
                    self.scenario = parameter_changes.changed(
                        self.scenario, change.values, parameter_changes.TOPIC
                    )
                    self.bridge.change_course(self.scenario)

    def _forward_notices(self) -> None:
        for notice in self._notices.drain() if self._notices is not None else ():
            self._vehicle.notify(notice.data)

    def _apply_commands(self) -> None:
        """Pass on the newest command, once, unless it is stale or answers no frame of ours."""
        commands = self._commands
        commands.collect(until=self.frame)
        actuators = commands.newest()
        if actuators is None or self.frame - actuators.frame >= SILENT_FRAMES:
            return
        if not self._is_safe(actuators):
            commands.rejected += 1
            return
        self.bridge.command(actuators)
        self._watchdog.on_command(actuators, time.monotonic())

    def _is_safe(self, actuators: Any) -> bool:
        """The supervisor's commands always are, but anything can publish on a topic."""
        effectors, surfaces = self.scenario.aircraft.effectors, actuators.surfaces
        return (
            len(surfaces) == len(effectors)
            and 0 <= actuators.throttle <= 1
            and all(e.min <= value <= e.max for e, value in zip(effectors, surfaces, strict=True))
        )

    def health(self) -> Health:
        """Whether commands keep coming."""
        values = self._watchdog.statistics() | {"messages rejected": str(self._commands.rejected)}
        if reason := self._watchdog.reason:
            return ERROR, f"handed back: {reason}" if self._watchdog.was_flying else reason, values
        return OK, "running" if self._flying else "waiting for the graph", values

    def reports(self) -> dict[str, Health]:
        """Adds an entry for the back end, and one that names the nodes that have died or hang."""
        name, reports = self.get_fully_qualified_name(), super().reports()
        if hasattr(self._vehicle, "diagnostics"):
            reports[f"{name}: back end"] = self._vehicle.diagnostics()
        if self._flying:
            self._hear_reports()
            silent = self._roster.silent(time.monotonic())
            message = f"dead or hung: {', '.join(silent)}" if silent else "every node is running"
            reports[f"{name}: graph"] = ERROR if silent else OK, message, {}
        return reports
