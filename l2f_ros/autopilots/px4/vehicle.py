"""The PX4 back end: Offboard mode over uXRCE-DDS, with MAVLink for what DDS lacks."""

from __future__ import annotations

import importlib
import math
import time
from collections.abc import Callable
from typing import Any

from l2f_ros.autopilots.ground import is_near_ground
from l2f_ros.autopilots.mavlink.link import NOTICE, WARNING
from l2f_ros.autopilots.px4.actuation import Actuation, array_lengths
from l2f_ros.autopilots.px4.clock import FrameClock
from l2f_ros.autopilots.px4.fallback_mode import FallbackMode, modes_to_try
from l2f_ros.autopilots.px4.handover import REPEAT_TIME, SETTLE_TICKS, Handover, Phase
from l2f_ros.autopilots.px4.link import Px4Link
from l2f_ros.autopilots.px4.message_formats import FormatCheck
from l2f_ros.autopilots.px4.monitor import FIXED_WING, MONITORED, Monitor
from l2f_ros.autopilots.px4.outputs import OutputMap
from l2f_ros.autopilots.px4.sensing import StateBuilder
from l2f_ros.autopilots.px4.sortie import Sortie
from l2f_ros.autopilots.px4.telemetry import Telemetry
from l2f_ros.core.errors import InputError
from l2f_ros.core.parameters import FieldError
from l2f_ros.core.signals import (
    FRAME_TIME,
    NO_FRAME,
    SILENT_FRAMES,
    Actuators,
    Channel,
    Mode,
    Pilot,
    State,
)
from l2f_ros.scenario import Scenario
from l2f_ros.wiring.finish_line import EXCITE_ENDED, Engagement
from l2f_ros.wiring.vehicle import Reading

SENSED = ("vehicle_odometry", "sensor_combined", "airspeed_validated", "vehicle_local_position")
COMMANDED = ("offboard_control_mode", "actuator_servos", "actuator_motors", "vehicle_command")
MAX_COMMAND_AGE = 3.5 * FRAME_TIME  # s since the state that it answers
_SLOW_FRAMES = 10
_READY_TIME = 1.0  # s for which a change of readiness must last before the pilot is told
_START_TIME = 10.0  # s before silence is worth a warning
_OK, _WARN, _ERROR = 0, 1, 2


def open_outputs(scenario: Scenario) -> OutputMap:
    """The output map for the installed px4_msgs."""
    try:
        return OutputMap(scenario.aircraft, scenario.px4, *array_lengths())
    except FieldError as error:
        raise InputError(scenario.aircraft.name, error.field, str(error)) from None


class Px4Vehicle:
    """PX4 paces the frames: every 20 ms of its odometry calls the trigger."""

    simulated = False

    def __init__(self, scenario: Scenario, node: Any) -> None:
        self._scenario, settings = scenario, scenario.px4
        self._observing = scenario.supervisor.mode == "observe"
        self._logger = node.get_logger()
        self._link = link = Px4Link(node, settings.namespace)
        self._actuation = Actuation(scenario, link)
        if not settings.mavlink.url and (error := self._actuation.configure(settings.parameters)):
            raise InputError(scenario.aircraft.name, error.field, str(error))
        link.listen("vehicle_odometry", 10, self._on_odometry)
        link.listen("sensor_combined", 2)
        link.listen("airspeed_validated", 1)
        link.listen("vehicle_local_position", 1)
        link.listen_to("guidance", importlib.import_module("l2f_ros.msg").Guidance, "guidance", 1)
        commanded = [*COMMANDED, *self._actuation.topics]
        if self._observing:
            commanded = ["vehicle_command"] if settings.sortie else []
        link.advertise(*commanded)
        self._monitor = Monitor(link)
        self._formats = FormatCheck(link, (*commanded, *SENSED, *MONITORED))
        self._clock = FrameClock()
        self._builder = StateBuilder(
            len(scenario.aircraft.effectors), scenario.guidance.geodetic_origin()
        )
        self._fallback = FallbackMode(link, self._monitor, self._modes_to_try, self._say)
        self._handover = Handover(lambda: link.set_mode("offboard"), self._fallback.command)
        self._sortie = None
        if settings.sortie:
            self._sortie = Sortie(scenario, link, self._monitor, self._handover, self._logger.info)
        self._telemetry = Telemetry(settings.mavlink) if settings.mavlink.url else None
        if not (self._telemetry or settings.parameters or settings.sortie):
            self._logger.warning("no px4.mavlink.url: failsafes and flaps go unchecked")
        self._mode: int = Mode.SAFETY  # the supervisor's
        self._switch: int = Mode.NONE  # what the pilot's Offboard switch would select
        self._stamp = 0
        self._told, self._told_time = "", 0.0  # the last word on readiness, and when it last held
        self._trigger: Callable[[int], None] = lambda frames: None
        self._state: State | None = None
        self._opened, self._state_time = time.monotonic(), -math.inf
        self._frame = self._slow_frame = self._engaged_frame = 0
        self._command_frame = NO_FRAME
        self._has_position = self._has_sticks = False
        self._engagement = Engagement(scenario)
        self._logged_phase = self._handover.phase
        self._deferred: tuple[float, str] | None = None  # a hand-back's deadline and reason
        self._timer = node.create_timer(2 * REPEAT_TIME / 3, self._on_timer)

    @property
    def origin(self) -> tuple[float, float, float] | None:
        """Latitude, longitude and height of the position's zero, once PX4 has said."""
        return self._builder.origin

    def set_trigger(self, trigger: Callable[[int], None]) -> None:
        """`trigger(frames)` is called when a state is ready, `frames` after the last one."""
        self._trigger = trigger

    def read(self, frame: int) -> Reading | None:
        """The newest state, once."""
        state, self._state = self._state, None
        if state is None:
            return None
        now = time.monotonic()
        state.frame = self._frame = frame
        self._has_position = math.isfinite(sum(state.position))
        self._observe(state, now)
        if self._handover.phase is not Phase.ENGAGED:
            self._engaged_frame = frame
        reading = Reading(state, self._pilot(frame, now))
        if self._sortie is not None and not self._formats.pending:
            if self._formats.mismatched:
                raise InputError("px4_msgs", "", self._formats.problem())
            obstacle = self._blindness() if self._observing else self._obstacle(self._switch)
            self._sortie.obstacle = obstacle
            if self._sortie.stage == "observing" and not self._actuation.blind:
                self._sortie.goal.reach(Mode.SAFETY)
            laps = self._engagement.laps.flown
            reading.outcome = self._sortie.step(state, self._builder.ground_altitude, laps)
        return reading

    def command(self, actuators: Actuators) -> None:
        """Send the heartbeat and, in Offboard alone, the outputs. An old command is dropped."""
        now = time.monotonic()
        age = now - self._state_time + (self._frame - actuators.frame) * FRAME_TIME
        if actuators.frame <= self._command_frame or age > MAX_COMMAND_AGE:
            return
        self._command_frame = actuators.frame
        if self._deferred is not None:
            self._deferred = None
            self._timer.cancel()
        self._poll_mode(now)
        if not self._observing:
            self._act(actuators, now)
        self._mode = actuators.mode
        if self._frame >= self._slow_frame:
            self._poll_slow(now)
        if self._actuation.driving and self._telemetry is not None:
            self._telemetry.poll(now)

    def notify(self, text: str) -> None:
        """Show one of the supervisor's notices in the ground station."""
        if self._frame < SETTLE_TICKS:
            return  # of the mode in which the supervisor starts, which the bridge never takes up
        if self._sortie is not None:
            self._sortie.notice = text
            self._sortie.goal.hear(text)
        if self._telemetry is not None:
            self._telemetry.link.send_text(text, NOTICE)

    def hand_back(self, reason: str) -> None:
        """Command PX4's own mode, if Learn-to-Fly has control."""
        pause = self._scenario.px4.sortie_pause if self._monitor.simulated else 0.0
        unanswered = self._frame - self._command_frame
        if pause and self._handover.phase is Phase.ENGAGED and unanswered < SILENT_FRAMES:
            # If the simulator stands still, so does the aircraft. Its frames will tell.
            self._deferred = self._state_time + pause, reason
            self._timer.reset()
        else:
            self._release(reason)

    def describe(self) -> dict[str, Any]:
        """The topics in use, whose suffixes tell the firmware's version, and PX4's parameters."""
        read = self._telemetry.values if self._telemetry else {}
        return {
            "backend": "px4",
            "topics": [self._link.name(topic) for topic in (*SENSED, *MONITORED)],
            "parameters": read or self._scenario.px4.parameters,
        }

    def diagnostics(self) -> tuple[int, str, dict[str, str]]:
        """A DiagnosticStatus level, its message and its values."""
        handover = self._handover
        values = {
            "phase": handover.phase.value,
            "last release": handover.reason,
            "last hand-back": self._fallback.result,
            "clock jumps": str(self._clock.jumps),
            "estimator resets": str(self._builder.smoother.resets),
        }
        if self._state_time < self._opened and time.monotonic() < self._opened + _START_TIME:
            return _OK, "connecting", values
        if time.monotonic() - self._state_time > 1:
            return _ERROR, f"no data on {self._link.name(SENSED[0])}; run l2f check --live", values
        if self._formats.mismatched:
            return _ERROR, self._formats.problem(), values
        if self._observing:
            problem = self._blindness()
            return (_WARN, problem, values) if problem else (_OK, "observing", values)
        if not handover.active and (obstacle := self._obstacle(self._switch)):
            return _WARN, f"not ready to engage: {obstacle}", values
        return _OK, handover.phase.value, values

    def close(self) -> None:
        """Hand back, and stay for the repeats of that command."""
        if self._handover.active:
            self._release("the bridge is shutting down")
            for _ in range(2):
                time.sleep(REPEAT_TIME)
                self._on_timer()
        self._timer.cancel()
        if self._telemetry is not None:
            self._telemetry.link.close()

    def _observe(self, state: State, now: float) -> None:
        """Add PX4's own commands to a state. Nothing is learned without them, or in a landing."""
        actuation, monitor, pulses = self._actuation, self._monitor, {}
        if self._telemetry is not None and not actuation.driving:
            self._telemetry.poll(now)
            pulses, state.wind = self._telemetry.pulses(now, self._stamp), self._telemetry.wind
        actuation.observe(state, pulses)
        unfit = not state.commands or monitor.landing or is_near_ground(state)
        unfit |= self._sortie is not None and self._sortie.recovering
        if (unfit and not actuation.driving) or monitor.obstacle():
            state.faulty = Channel.SURFACES

    def _act(self, actuators: Actuators, now: float) -> None:
        handover = self._handover
        handover.check(now)
        fault = self._fault(actuators)
        if fault or (actuators.reason and handover.phase is Phase.ENGAGED):
            handover.hand_back(fault or actuators.reason, now)
        elif (self._mode, actuators.mode) == (Mode.EXCITE, Mode.SAFETY):
            handover.hand_back(EXCITE_ENDED, now)
        mode = self._switch if actuators.mode == Mode.SAFETY else actuators.mode
        obstacle = "" if handover.phase is Phase.ENGAGED else fault or self._obstacle(mode)
        if handover.on_command(actuators.mode, obstacle, now):
            if handover.phase is not Phase.ENGAGED:
                self._actuation.beat(mode)
            elif not self._actuation.send(actuators, self._monitor.allocating, now):
                handover.hand_back("PX4 did not follow the change of mode", now)
            elif self._sortie and (self._actuation.driving or actuators.mode == Mode.EXCITE):
                self._sortie.goal.reach(actuators.mode)
        self._follow_phase()

    def _release(self, reason: str) -> None:
        now = time.monotonic()
        self._deferred = None
        self._poll_mode(now)
        self._handover.hand_back(reason, now)
        self._follow_phase()

    def _on_odometry(self, first: Any) -> None:
        now = time.monotonic()
        for message in (first, *self._link.take("vehicle_odometry")):
            if self._clock.accept(message.timestamp * 1e-6, now):
                self._builder.add_odometry(message)
                self._stamp = message.timestamp_sample
        if frames := self._clock.take_frames():
            for message in self._link.take("sensor_combined"):
                self._builder.add_imu(message)
                self._monitor.add_imu(message)
            for message in self._link.take("airspeed_validated"):
                self._builder.add_airspeed(message)
            self._state, self._state_time = self._builder.build(frames), now
            if self._deferred and self._frame + frames - self._command_frame > SILENT_FRAMES:
                self._release(self._deferred[1])
            self._trigger(frames)

    def _on_timer(self) -> None:
        now = time.monotonic()
        self._poll_mode(now)
        if self._telemetry is not None and not self._frame:  # the graph is still starting
            self._telemetry.poll(now)
        if self._deferred is not None and now >= self._deferred[0]:
            self._release(self._deferred[1])
        self._handover.check(now)
        self._follow_phase()

    def _poll_mode(self, now: float) -> None:
        # An observer leaves even another program's Offboard alone.
        if (status := self._monitor.poll_mode()) and not self._observing:
            self._handover.on_status(status, now)
        self._fallback.follow(now)

    def _poll_slow(self, now: float) -> None:
        """What can wait, done after a command has gone out."""
        self._slow_frame = self._frame + (1 if self._formats.pending else _SLOW_FRAMES)
        self._formats.poll()
        self._monitor.poll_slow()
        self._follow_set_up()
        self._tell_readiness(now)
        engaged = self._handover.phase is Phase.ENGAGED
        flown = (self._frame - self._engaged_frame) * FRAME_TIME if engaged else 0.0
        guidance, in_control = self._link.take("guidance"), engaged and self._mode != Mode.EXCITE
        if reason := self._engagement.ending(guidance, flown, in_control=in_control):
            self._release(reason)

    def _follow_set_up(self) -> None:
        """Home and the parameters may change, but not under an engaged aircraft."""
        builder, telemetry, status = self._builder, self._telemetry, self._monitor.status
        builder.tailsitter = status is not None and status.is_vtol_tailsitter
        for message in self._link.take("vehicle_local_position"):
            if status is not None and not self._monitor.flight.armed and math.isfinite(message.z):
                builder.home_down = message.z
            builder.add_local_position(message)
        if telemetry is not None and not self._handover.active:
            self._actuation.configure(telemetry.parameters)
            if telemetry.home_down is not None and self._monitor.flight.armed:
                builder.home_down = telemetry.home_down

    def _tell_readiness(self, now: float) -> None:
        """PX4 refuses the pilot's switch without knowing why, so the reason is given ahead."""
        starting = self._formats.pending or (self._telemetry and not self._telemetry.parameters)
        if starting or self._handover.active:
            news = self._told
        elif self._observing:
            news = self._blindness()
        elif self._monitor.obstacle():
            news = self._formats.problem() or self._refusal(self._switch)
            news = news and f"Cannot engage: {news}"
        else:
            news = self._obstacle(self._switch)
            news = f"Cannot engage: {news}" if news else "Ready to engage"
        if news != self._told and now - self._told_time < _READY_TIME:
            return
        if news and news != self._told:
            self._say(news, NOTICE)
        self._told, self._told_time = news, now

    def _pilot(self, frame: int, now: float) -> Pilot:
        settings, handover = self._scenario.px4, self._handover
        radio = self._monitor.pilot(settings, now)
        self._has_sticks = radio is not None
        pilot = radio or Pilot()
        pilot.frame = frame
        if self._scenario.supervisor.mode == "excite":
            self._switch = Mode.EXCITE
        else:
            self._switch = pilot.mode if settings.mode_aux else Mode[settings.engage.upper()]
        if handover.phase is Phase.RELEASED:
            pilot.mode = Mode.NONE if self._observing else Mode.SAFETY
        elif handover.active and handover.by_pilot:
            pilot.mode = self._switch
        else:
            pilot.mode = self._sortie.request if self._sortie else Mode.NONE
        return pilot

    def _refusal(self, mode: int) -> str:
        status = self._monitor.status
        vtol = status is not None and status.is_vtol
        return self._actuation.refusal(mode, vtol=vtol, tailsitter=self._builder.tailsitter)

    def _obstacle(self, mode: int) -> str:
        """Why `mode` must not be engaged now; empty if it may."""
        return (
            self._formats.problem()
            or self._refusal(mode)
            or self._monitor.obstacle()
            or self._builder.navigation_fault
            or ("" if self._has_position else "PX4 has no position")
            or self._unheard("PX4's outputs are not heard on MAVLink")
        )

    def _blindness(self) -> str:
        """Why an observer learns nothing, if it does not."""
        if self._telemetry is None:
            return "Observe needs px4.mavlink.url"
        if self._actuation.outputs is None:
            return f"Cannot observe: {self._refusal(Mode.SAFETY)}"
        cause = self._unheard("PX4's outputs are not heard")
        return cause and f"Cannot observe: {cause}"

    def _unheard(self, usual: str) -> str:
        return (self._actuation.deafness or usual) if self._actuation.blind else ""

    def _fault(self, actuators: Actuators) -> str:
        """What is wrong with a command that would reach the surfaces."""
        if actuators.mode == Mode.SAFETY:
            return ""
        complete = len(actuators.surfaces) == len(self._scenario.aircraft.effectors)
        total = sum(actuators.surfaces) + sum(actuators.attitude_command) + actuators.throttle
        if not (complete and math.isfinite(total)):
            return "the actuator command is not a finite number for each effector"
        status = self._monitor.status
        if status is not None and (status.vehicle_type != FIXED_WING or status.in_transition_mode):
            return "the vehicle is not in fixed-wing flight"
        if actuators.mode == Mode.PASS_THROUGH:
            return "" if self._has_sticks else "pass-through has no sticks from the radio"
        return self._builder.navigation_fault or self._refusal(actuators.mode)

    def _modes_to_try(self) -> list[str]:
        located = self._builder.position_valid
        return modes_to_try(self._scenario.px4.hand_back, position=located, sticks=self._has_sticks)

    def _say(self, text: str, severity: int) -> None:
        self._logger.info(text)
        if self._telemetry is not None:
            self._telemetry.link.send_text(text, severity)

    def _follow_phase(self) -> None:
        """Tell of a change of control. While engaged, the frames do the timer's work."""
        handover = self._handover
        phase, before = handover.phase, self._logged_phase
        self._logged_phase = phase
        if phase is Phase.ENGAGED and before is not phase:
            self._timer.cancel()
            self._logger.info("engaged: Learn-to-Fly has control")
        elif phase is Phase.RELEASED and before is not phase:
            self._deferred = None
            self._actuation.stop()
            self._timer.reset()
            if before in (Phase.ENGAGED, Phase.OFFERED):
                self._logger.warning(f"PX4 has control: {handover.reason}")
                self._fallback.expect(handover.reason, time.monotonic())
            else:
                self._say(handover.reason, WARNING)
