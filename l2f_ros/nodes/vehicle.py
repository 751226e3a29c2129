"""The vehicle node: it paces the frames, applies commands, and watches the rest of the graph."""

from __future__ import annotations

import dataclasses
import math
import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from l2f_ros.cdr import Layout
from l2f_ros.errors import InputError
from l2f_ros.logs.flight_info import describe_flight, outcome_to_json
from l2f_ros.messages import INFO_TOPIC, OUTCOME_TOPIC
from l2f_ros.nodes import base
from l2f_ros.nodes.base import ERROR, FRESH, LATCHED, OK, RELIABLE, FlightNode, Health
from l2f_ros.nodes.description import NODE_NAMES
from l2f_ros.nodes.latency import Latencies
from l2f_ros.nodes.lifetime import Lifetime
from l2f_ros.nodes.roster import Roster
from l2f_ros.nodes.source import Patience, Source
from l2f_ros.signals import FRAME_TIME, NO_FRAME, SILENT_FRAMES, Mode
from l2f_ros.vehicles.base import Bridge, Outcome, Reading

_GRACE = 0.012  # s for the last silent frame: hand-back is then 92 ms after the last good one
_START_WAIT = 10.0  # s that a real vehicle waits for the other nodes; a simulation waits for ever
_CLOCK_PERIOD = 0.09  # s of wall time, at least, between ticks of /clock: each reaches every node
_PROGRESS_FRAMES = 25
_CLOCK = Layout(("int32", "uint32"))


class VehicleNode(FlightNode):
    """Frames come from the back end's trigger, from the wall clock, or in lockstep on demand."""

    def __init__(self, role: str, lifetime: Lifetime) -> None:
        super().__init__("vehicle", lifetime)
        self.advertise("state", "pilot", "truth")
        qos = RELIABLE if self.lockstep else FRESH
        self._commands = Source("actuators", self.listen("actuators", qos))
        self._status = Source("status", self.listen("status", qos)) if self.lockstep else None
        self._info = self.create_publisher(String, INFO_TOPIC, LATCHED)
        self._ending = self.create_publisher(String, OUTCOME_TOPIC, LATCHED)
        self._ticks = self.create_publisher(Clock, "/clock", 1) if self.sim_time else None
        self._reports = self.inlet(DiagnosticArray, base.DIAGNOSTICS_TOPIC, 100)
        others = [name for name in NODE_NAMES[1:] if name != "recorder" or self.settings.record]
        self._roster = Roster(self.get_namespace(), others)
        self._outcome: Outcome | None = None
        self._deferred: Reading | None = None
        self._flying = False
        self._next_frame = self._unanswered = self._missed = 0
        self._answered_at = self._ticked_at = self._state_at = -math.inf
        self._handed_back = ""
        self._latencies = Latencies()
        self._flown_at = math.inf  # when the state of the last autonomous command went out
        self._hand_back_delay = 0.0
        self.bridge = self.open_bridge()
        self._vehicle = self.bridge.vehicle
        if self.lockstep and not self._vehicle.simulated:
            self._vehicle.close()
            cause = f"{self.scenario.vehicle.backend} keeps its own time, so it needs real time"
            raise InputError(self.scenario.name, "vehicle.backend", cause)
        self._triggered = hasattr(self._vehicle, "set_trigger")
        if self._triggered:
            self._vehicle.set_trigger(self._on_trigger)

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
        if self._outcome is not None:
            self._announce(self._outcome)

    def _announce(self, outcome: Outcome) -> None:
        self._ending.publish(String(data=outcome_to_json(outcome)))
        news = {"outcome": dataclasses.asdict(outcome), "statistics": self.health()[2]}
        if not self.lifetime.tell(frame=self.frame, **news):
            verdict = ": ".join(filter(None, (outcome.result, outcome.reason)))
            self.get_logger().info(f"{verdict} (laps: {outcome.laps})")
        self.lifetime.failed = outcome.failed

    def close(self) -> None:
        """Release the vehicle first: a real one hands back."""
        self._vehicle.close()
        super().close()

    def _await_graph(self) -> None:
        complain_at = time.monotonic() + _START_WAIT
        while not self.lifetime.over:
            self.wait((self._reports,))
            self._hear_reports()
            self._roster.require_fresh()
            waiting = self._roster.not_ready()
            if not waiting and self.is_ready():
                return
            if time.monotonic() > complain_at:
                self.get_logger().warning(f"not ready: {', '.join(waiting) or 'vehicle'}")
                complain_at += 3 * _START_WAIT
                if not self._vehicle.simulated:
                    return

    def _hear_reports(self) -> None:
        now = time.monotonic()
        for array in self._reports.drain():
            for status in array.status:
                self._roster.hear(status.name, {v.key: v.value for v in status.values}, now)

    def _fly_lockstep(self) -> None:
        while self._outcome is None and not self.lifetime.over:
            if self._begin_frame():
                self._finish_frame()
                self._await_supervisor()
            if self._unanswered >= SILENT_FRAMES:
                self._hand_back()

    def _await_supervisor(self) -> None:
        """Wait for the frame's command, or for a status which shows that there will be none."""
        status, commands = self._status, self._commands
        assert status is not None
        status.awaited |= self.frame == 0
        patience = Patience(self, 5 * self.settings.patience * status.awaited)
        inlets = [commands.inlet, status.inlet]
        while self._unanswered:
            if not patience.wait(*inlets):
                status.awaited = status.frame >= self.frame
                return
            status.collect()
            self._apply_commands()
            answer = status.at(self.frame)
            if answer is not None and len(inlets) > 1:
                if answer.mode == Mode.AUTONOMOUS and answer.rate_command_frame != self.frame:
                    return
                # A command is sent before its status, so by now it can only be a repeat.
                patience, inlets = Patience(self, min(self.settings.patience, 1)), inlets[:1]

    def _fly_real_time(self) -> None:
        inlets = (self._commands.inlet,)
        due = math.inf if self._triggered else time.monotonic()
        while not self.lifetime.over:
            self._apply_commands()
            now = time.monotonic()
            if not self._unanswered or now >= self._state_at + _GRACE:
                self._finish_frame()
            if self._outcome is not None and self._deferred is None:
                return
            if now >= self._watchdog_time():
                self._hand_back()
            if now >= due:
                # A simulation that is late lets its time slip. A burst would starve the graph.
                skipped = int((now - due) / FRAME_TIME)
                self._missed += skipped
                self._next_frame += 0 if self._vehicle.simulated else skipped
                due = max(due + FRAME_TIME, now + FRAME_TIME / 2)
                self._begin_frame()
            wake = min(due, self._watchdog_time())
            if self._deferred is not None:
                wake = min(wake, self._state_at + _GRACE)
            self.wait(inlets, wake - time.monotonic())

    def _watchdog_time(self) -> float:
        """When to hand back. A simulation counts frames, since its time can stand still."""
        if self._handed_back or self.frame == NO_FRAME:
            return math.inf
        if not self._vehicle.simulated:
            return self._answered_at + SILENT_FRAMES * FRAME_TIME + _GRACE
        return self.frame_started + _GRACE if self._unanswered >= SILENT_FRAMES else math.inf

    def _hand_back(self) -> None:
        if not self._handed_back:
            stale = time.monotonic() - self._state_at > 2 * FRAME_TIME and not self.lockstep
            self._handed_back = "the state is stale" if stale else "no command from the supervisor"
            self._vehicle.hand_back(self._handed_back)
            self._time_hand_back()

    def _time_hand_back(self) -> None:
        if self._flown_at < math.inf:
            self._hand_back_delay, self._flown_at = time.monotonic() - self._flown_at, math.inf

    def _on_trigger(self, frames: int) -> None:
        if self._flying and self._outcome is None:
            self._next_frame += frames - 1 if self.frame != NO_FRAME else 0
            self._begin_frame()

    def _begin_frame(self) -> bool:
        """Read the vehicle and publish its state. False if it had none."""
        self._finish_frame()
        frame = self._next_frame
        self._next_frame += 1
        self._missed += self._unanswered > 0
        self._unanswered += 1
        reading = self.bridge.read(frame)
        self.frame_started = time.monotonic()
        if reading is None:
            return False
        if self.frame == NO_FRAME:
            self._answered_at = self.frame_started + 1  # the first step of each node is slow
        self.frame, self._state_at = reading.state.frame, self.frame_started
        self._outcome, self._deferred = reading.outcome, reading
        # In lockstep the sticks must not come after their frame. In real time the state is urgent.
        for topic in ("pilot", "state") if self.lockstep else ("state", "pilot"):
            self.send(topic, getattr(reading, topic))
        return True

    def _finish_frame(self) -> None:
        """Publish what no component reads, once the critical path is out of the way."""
        reading, self._deferred = self._deferred, None
        if reading is None:
            return
        self.send("truth", reading.truth)
        if self._ticks is not None and self._state_at - self._ticked_at >= _CLOCK_PERIOD:
            self._ticked_at = self._state_at
            self._ticks.publish(_CLOCK.pack(divmod(self.stamp(self.frame), 10**9)))
        if self.frame % _PROGRESS_FRAMES == 0:
            laps = int(self._roster.values["guidance"].get("laps", 0))
            self.lifetime.tell(frame=self.frame, laps=laps)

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
        self._unanswered = self.frame - actuators.frame
        self._answered_at = self._state_at - self._unanswered * FRAME_TIME
        self._handed_back = ""
        self._latencies.add(time.monotonic() - self._answered_at)
        if actuators.reason:
            self._time_hand_back()
        self._flown_at = math.inf if actuators.mode == Mode.SAFETY else self._answered_at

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
        values = {
            "frames missed": str(self._missed),
            "messages rejected": str(self._commands.rejected),
            "latency median ms": f"{self._latencies.quantile(0.5) * 1e3:.2f}",
            "latency p99 ms": f"{self._latencies.quantile(0.99) * 1e3:.2f}",
            "last hand-back ms": f"{self._hand_back_delay * 1e3:.1f}",
        }
        if self._handed_back:
            return ERROR, f"handed back: {self._handed_back}", values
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
