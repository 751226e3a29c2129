"""The ArduPlane back end. ArduPlane stays in the pilot's flight mode throughout."""

from __future__ import annotations

import importlib
import math
import time
from collections.abc import Callable
from typing import Any

from l2f_ros.autopilots.ardupilot.ending import Ending
from l2f_ros.autopilots.ardupilot.link import ArduPlaneLink
from l2f_ros.autopilots.ardupilot.outputs import ServoMap
from l2f_ros.autopilots.ardupilot.parameter_check import check_parameters
from l2f_ros.autopilots.ardupilot.script import VERSION, Request, send_command
from l2f_ros.autopilots.ardupilot.sensing import GPS
from l2f_ros.autopilots.ground import is_near_ground
from l2f_ros.autopilots.mavlink.link import NOTICE, WARNING
from l2f_ros.core.parameters import FieldError
from l2f_ros.core.signals import (
    FRAME_TIME,
    NO_FRAME,
    SILENT_FRAMES,
    Actuators,
    Channel,
    Guidance,
    Mode,
    Outcome,
    Pilot,
    State,
)
from l2f_ros.scenario import Scenario
from l2f_ros.wiring.finish_line import EXCITE_ENDED, Engagement
from l2f_ros.wiring.vehicle import Reading

_REQUESTS: dict[int, Request] = {Mode.EXCITE: Request.EXCITE, Mode.AUTONOMOUS: Request.CONTROL}
_FRAME_MS = round(1000 * FRAME_TIME)
_REPLY_MS = 200  # for the script to answer a command, and to obey it
_IN_PROCESS_WAIT = 0.1  # s
_PARAMETER_WAIT = 4.0  # s
_START_TIME = 10.0  # s before silence is worth a warning
_SLOW_FRAMES = 10
_OK, _WARN, _ERROR = 0, 1, 2


class ArduPilotVehicle:
    """The pilot's switch picks the step: low Observe, middle Excite, high Control.

    The script has the last word on whether a command is obeyed. An obstacle on either side
    stands until the switch has been low, so that nothing engages when it goes away.
    """

    simulated = False

    def __init__(self, scenario: Scenario, node: Any) -> None:
        self._scenario = scenario
        self._autopilot = ArduPlaneLink(scenario)
        self._link, self._sensors = self._autopilot.link, self._autopilot.sensors
        self._log: Callable[[str], Any] = node.get_logger().info if node else lambda text: None
        self._guidance = None
        self._guided: list[Guidance] = []  # what `follow` was given, where there is no node
        if node is not None:
            kind = importlib.import_module("l2f_ros.msg").Guidance
            self._guidance = node.inlet(kind, "guidance", 1)
        self._trigger: Callable[[int], None] | None = None
        self._observes_only = scenario.supervisor.mode == "observe"
        self._excites_first = scenario.supervisor.mode == "excite"
        self._parameters: dict[str, float] | None = None
        self._servos: ServoMap | None = None
        self._unsafe = "the parameters are not read yet"
        self._blocked = "set the switch low first"
        self._silence = ""  # the reason for a hand-back that waits for the next state
        self._switch = -1
        self._request = Request.IDLE
        self._request_stamp = 0  # when it began
        self._fresh = False
        self._frame = self._command_frame = NO_FRAME
        self._stamp = self._slow_frame = 0
        self._engagement = Engagement(scenario)
        self._ending = Ending(scenario)
        self._opened, self._state_time = time.monotonic(), -math.inf
        self._autopilot_pulses: list[int] = []

    @property
    def origin(self) -> tuple[float, float, float] | None:
        """Where on Earth position is zero, once that is known."""
        return self._sensors.origin

    def set_trigger(self, trigger: Callable[[int], None]) -> None:
        """`poll` calls `trigger(frames)` when a state is ready, `frames` after the last one."""
        self._trigger = trigger

    def poll(self, timeout: float) -> None:
        """Sleep until the autopilot sends something, or for at most `timeout` seconds."""
        frames = self._autopilot.poll(max(timeout, 0.0))
        if self._autopilot.parameters is not self._parameters and not self._request:
            self._take_parameters(self._autopilot.parameters)
        if frames:
            self._fresh, self._state_time = True, time.monotonic()
            if self._trigger is not None:
                self._trigger(frames)

    def read(self, frame: int) -> Reading | None:
        """The newest state, once. With no trigger to pace it, this waits for one."""
        end = time.monotonic() + _IN_PROCESS_WAIT
        while self._trigger is None and not self._fresh and time.monotonic() < end:
            self.poll(FRAME_TIME)
        if not self._fresh:
            return None
        self._fresh, self._frame, self._stamp = False, frame, self._sensors.stamp
        state = self._sensors.build(len(self._scenario.aircraft.effectors))
        state.frame = frame
        if self._silence:
            self.hand_back(self._silence)
        pilot = Pilot(frame, mode=self._follow_switch())
        if self._request == Request.CONTROL and self._is_obeyed():
            state.throttle = math.nan  # the command stands in: with THR_MAX, a full one looks less
        else:
            pulses = self._servos.pulses_in(self._sensors.sample[2]) if self._servos else []
            self._autopilot_pulses = pulses
            if self._servos and all(pulses):  # zero is an output that is switched off
                state.commands = self._servos.deflections(pulses)
            if not state.commands or is_near_ground(state):
                state.faulty = Channel.SURFACES
        if self._servos:  # ArduPlane moves the flaps in every step
            state.commands = self._servos.with_flaps(state.commands, self._sensors.sample[2])
        return Reading(state, pilot, outcome=self._outcome(state))

    def follow(self, guidance: Guidance) -> None:
        """Take guidance's count of laps, in a flight that has no node to hear it."""
        self._guided = [guidance]

    def command(self, actuators: Actuators) -> None:
        """Pass a command to the script, which drops it if its state is too old by then."""
        if self._observes_only or actuators.frame <= self._command_frame:
            return
        self._command_frame, self._silence = actuators.frame, ""
        if fault := self._fault(actuators):
            self._stop(fault, announce=not actuators.reason)
        request = _REQUESTS.get(actuators.mode, Request.IDLE) if self._allowed else Request.IDLE
        servos, pulses = self._servos, {}
        if self._request == Request.EXCITE and not request and self._excites_first:
            self._ending.note(EXCITE_ENDED)
        if request != self._request:
            self._request, self._request_stamp = request, self._stamp
            if servos and request == Request.CONTROL:
                servos.hold_flaps(self._autopilot_pulses)
        if servos and request:
            convert = servos.offsets if request == Request.EXCITE else servos.pulses
            pulses = convert(actuators.surfaces)
        stamp = self._stamp - (self._frame - actuators.frame) * _FRAME_MS
        throttle = min(max(actuators.throttle, 0.0), 1.0) if request == Request.CONTROL else 0.0
        send_command(self._link, request, stamp, pulses, throttle)
        if self._frame >= self._slow_frame:
            self._slow_frame = self._frame + _SLOW_FRAMES
            self._end_when_flown()

    def hand_back(self, reason: str) -> None:
        """Give ArduPlane its surfaces, once its own clock shows that commands have stopped.

        If no state has come to show that, the link is silent or a simulator stands still. The
        script tells those apart, and lets go by itself.
        """
        self._silence = reason
        if self._request and self._frame - self._command_frame >= SILENT_FRAMES - 1:
            self._stop(reason)

    def notify(self, text: str, severity: int = NOTICE) -> None:
        """Tell the pilot, in the ground station."""
        self._link.send_text(f"L2F: {text}", severity)
        self._ending.goal.hear(text)

    def describe(self) -> dict[str, Any]:
        """The parameters at the start of the flight, which are worth a short wait."""
        end = time.monotonic() + _PARAMETER_WAIT
        while self._parameters is None and self._frame == NO_FRAME and time.monotonic() < end:
            self.poll(FRAME_TIME)
        return {"backend": "ardupilot", "parameters": self._parameters or {}}

    def diagnostics(self) -> tuple[int, str, dict[str, str]]:
        """A DiagnosticStatus level, its message and its values."""
        reply, step = self._autopilot.reply, self._request.name.lower().replace("idle", "observe")
        values = {"step": step, "commands rejected": str(reply.rejected if reply else 0)}
        if self._frame == NO_FRAME and time.monotonic() < self._opened + _START_TIME:
            return _OK, "connecting", values
        if self._link.heartbeat is None:
            return _ERROR, f"no autopilot: {self._link.explain_silence()}", values
        if time.monotonic() - self._state_time > 1:
            return _ERROR, "no state from ArduPlane; run l2f check --live", values
        if obstacle := self._unsafe if self._observes_only else self._blocked:
            return _WARN, f"not ready: {obstacle}", values
        return _OK, step, values

    def close(self) -> None:
        """Hand back, and release the port."""
        if self._request:
            self._stop("the bridge is shutting down")
        self._link.close()

    def _take_parameters(self, values: dict[str, float] | None) -> None:
        self._parameters, self._servos = values, None
        if values is None:
            self._unsafe = "the parameters are not read yet"
            return
        failed = [f for f in check_parameters(self._scenario, values) if f.level == "FAIL"]
        self._unsafe = f"check {failed[0].subject}" if failed else ""
        for finding in failed:
            self._log(f"{finding.subject}: {finding.seen}. {finding.advice}")
        if failed:
            self.notify(f"Not ready: {self._unsafe}", WARNING)
        try:
            self._servos = ServoMap(self._scenario.aircraft, self._scenario.ardupilot, values)
        except FieldError:
            return

    @property
    def _allowed(self) -> bool:
        return self._switch > 0 and not self._blocked

    def _is_obeyed(self) -> bool:
        reply = self._autopilot.reply
        return reply is not None and reply.active == self._request

    def _obstacle(self) -> str:
        """What this side knows against Excite and Control."""
        reply = self._autopilot.reply
        if self._unsafe:
            return self._unsafe
        if reply is None or (self._stamp - reply.stamp) % 2**31 > _REPLY_MS:
            return "no answer from the script"
        if reply.version != VERSION:
            return f"the script is not version {VERSION}"
        return "" if self._sensors.is_healthy(GPS) and self.origin else "no GPS position"

    def _follow_switch(self) -> Mode:
        """The mode that the pilot asks for and may have."""
        reply, obstacle = self._autopilot.reply, self._obstacle()
        before, self._switch = self._switch, reply.switch if reply else -1
        overdue = self._stamp - self._request_stamp > _REPLY_MS
        if reply and reply.obstacle:  # which the script has told the pilot
            self._stop(reply.obstacle, announce=False)
        elif obstacle:
            self._stop(obstacle, announce=bool(self._request) or 0 <= before < self._switch)
        elif self._switch == 0:
            self._stop("", announce=False)
        elif self._blocked and 0 <= before < self._switch:
            self._stop(self._blocked)
        elif self._request and overdue and not self._is_obeyed():
            self._stop("the script did not obey")
        if not self._allowed:
            return Mode.SAFETY
        excites = self._switch == Request.EXCITE or self._excites_first
        return Mode.EXCITE if excites else Mode.AUTONOMOUS

    def _fault(self, actuators: Actuators) -> str:
        """Why this command ends Excite or Control, or must not begin it."""
        if actuators.mode == Mode.SAFETY or not self._allowed:
            return actuators.reason if self._request else ""
        if actuators.mode not in _REQUESTS:
            return "no pass-through on ArduPlane"
        if _REQUESTS[actuators.mode] > self._switch:
            return "the switch is not high enough"
        complete = len(actuators.surfaces) == len(self._scenario.aircraft.effectors)
        if not (complete and math.isfinite(sum(actuators.surfaces) + actuators.throttle)):
            return "a command is not finite"
        return ""

    def _stop(self, reason: str, *, announce: bool = True) -> None:
        """End what is engaged. A reason also keeps it from beginning again."""
        engaged, self._request, self._blocked = self._request, Request.IDLE, reason
        if engaged:
            send_command(self._link, Request.IDLE, self._stamp)
            self._log(f"ArduPlane flies alone: {reason or 'the switch is low'}")
            if self._switch >= engaged:  # a pilot who lowers the switch may raise it again
                self._ending.note(reason)
        if announce:
            self.notify(f"{'Handed back' if engaged else 'Refused'}: {reason}", WARNING)

    def _outcome(self, state: State) -> Outcome | None:
        if not self._scenario.ardupilot.ends_flight:
            return None
        goal, armed = self._ending.goal, self._autopilot.armed
        if self._request and self._is_obeyed():
            goal.reach(Mode.EXCITE if self._request == Request.EXCITE else Mode.AUTONOMOUS)
        elif state.commands and not state.faulty & Channel.SURFACES:
            goal.reach(Mode.SAFETY)
        elif goal.step == Mode.SAFETY:
            goal.setback = self._unsafe or "ArduPlane's outputs were not heard in flight"
        outcome = self._ending.step(state.frame, self._engagement.laps.flown, armed=armed)
        if self._ending.reason and self._blocked != self._ending.reason:
            self._stop(self._ending.reason, announce=bool(self._request))
        return outcome

    def _end_when_flown(self) -> None:
        """Control ends after the scenario's laps or duration, counted from its engagement."""
        flying = self._request == Request.CONTROL
        flown = (self._stamp - self._request_stamp) / 1000 if flying else 0.0
        guidance = self._guidance.drain() if self._guidance else self._guided
        if reason := self._engagement.ending(guidance, flown, in_control=flying):
            self._stop(reason)
