"""The PX4 back end: direct actuator control in Offboard mode, over uXRCE-DDS."""

from __future__ import annotations

import importlib
import math
import time
from collections.abc import Callable
from typing import Any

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
from l2f_ros.vehicles.base import Reading
from l2f_ros.vehicles.px4.clock import FrameClock
from l2f_ros.vehicles.px4.formats import FormatCheck
from l2f_ros.vehicles.px4.handover import REPEAT_TIME, Handover, Phase
from l2f_ros.vehicles.px4.link import Px4Link, message_type
from l2f_ros.vehicles.px4.monitor import MONITORED, Monitor
from l2f_ros.vehicles.px4.outputs import OutputMap
from l2f_ros.vehicles.px4.sensing import StateBuilder
from l2f_ros.vehicles.px4.sortie import LAPS_FLOWN, TIME_IS_UP, Sortie

SENSED = ("vehicle_odometry", "sensor_combined", "airspeed_validated", "vehicle_local_position")
COMMANDED = ("offboard_control_mode", "actuator_servos", "actuator_motors", "vehicle_command")
MAX_COMMAND_AGE = 3.5 * FRAME_TIME  # s since the state that it answers
_SLOW_FRAMES = 10
_OK, _WARN, _ERROR = 0, 1, 2


def open_outputs(scenario: Scenario) -> OutputMap:
    """The output map for the installed px4_msgs."""
    servos, motors = (len(message_type(topic)().control) for topic in COMMANDED[1:3])
    try:
        return OutputMap(scenario.aircraft, scenario.px4, servos, motors)
    except FieldError as error:
        raise InputError(scenario.aircraft.name, error.field, str(error)) from None


class Px4Vehicle:
    """PX4 paces the frames: every 20 ms of its odometry calls the trigger."""

    simulated = False

    def __init__(self, scenario: Scenario, node: Any) -> None:
        self._scenario = scenario
        self._outputs = open_outputs(scenario)
        self._logger = node.get_logger()
        self._link = link = Px4Link(node, scenario.px4.namespace)
        link.listen("vehicle_odometry", 10, self._on_odometry)
        link.listen("sensor_combined", 2)
        link.listen("airspeed_validated", 1)
        link.listen("vehicle_local_position", 1)
        link.listen_to("guidance", importlib.import_module("l2f_ros.msg").Guidance, "guidance", 1)
        link.advertise(*COMMANDED)
        self._monitor = Monitor(link)
        self._formats = FormatCheck(link, (*COMMANDED, *SENSED, *MONITORED))
        self._clock = FrameClock()
        self._builder = StateBuilder(
            len(scenario.aircraft.effectors), scenario.guidance.geodetic_origin()
        )
        self._handover = Handover(
            lambda: link.set_mode("offboard"), lambda: link.set_mode(scenario.px4.hand_back)
        )
        self._sortie = None
        if scenario.px4.sortie:
            self._sortie = Sortie(scenario, link, self._monitor, self._handover, self._logger.info)
        self._trigger: Callable[[int], None] = lambda frames: None
        self._state: State | None = None
        self._state_time = -math.inf
        self._frame = self._slow_frame = self._engaged_frame = 0
        self._command_frame = NO_FRAME
        self._has_position = self._has_sticks = False
        self._laps = self._earlier_laps = 0
        self._logged_phase = self._handover.phase
        self._deferred: tuple[float, str] | None = None  # a hand-back's deadline and reason
        self._timer = node.create_timer(2 * REPEAT_TIME / 3, self._on_timer)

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
        if self._handover.phase is Phase.ENGAGED:
            state.throttle = math.nan  # PX4's own controller is idle
        else:
            state.throttle /= self._scenario.px4.max_throttle
            state.faulty = Channel.SURFACES
            self._engaged_frame = frame
        reading = Reading(state, self._pilot(frame, now))
        if self._sortie is not None and not self._formats.pending:
            if self._formats.mismatched:
                raise InputError("px4_msgs", "", self._formats.problem())
            reading.outcome = self._sortie.step(state, self._builder.ground_altitude, self._laps)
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
        handover = self._handover
        self._poll_mode(now)
        handover.check(now)
        fault = self._fault(actuators)
        if fault or (actuators.reason and handover.phase is Phase.ENGAGED):
            handover.hand_back(fault or actuators.reason, now)
        if handover.on_command(actuators.mode, fault or self._obstacle(), now):
            if handover.phase is Phase.ENGAGED:
                # The motor message is what makes PX4 update every output.
                self._link.send("actuator_servos", control=self._outputs.servos(actuators.surfaces))
                self._link.send("actuator_motors", control=self._outputs.motors(actuators.throttle))
            self._link.send("offboard_control_mode", direct_actuator=True)
        self._follow_phase()
        if self._frame >= self._slow_frame:
            self._poll_slow()

    def hand_back(self, reason: str) -> None:
        """Command PX4's own mode, if Learn-to-Fly has control."""
        pause = self._scenario.px4.sortie_pause if self._sortie else 0.0
        silence = time.monotonic() - self._state_time
        answered = self._handover.phase is Phase.ENGAGED and self._command_frame == self._frame
        if answered and MAX_COMMAND_AGE < silence < pause:
            # If the simulator stands still, so does the aircraft. Its next state will tell.
            self._deferred = self._state_time + pause, reason
            self._timer.reset()
        else:
            self._release(reason)

    def describe(self) -> dict[str, Any]:
        """The topics in use, whose suffixes tell the firmware's version."""
        return {"backend": "px4", "topics": [self._link.name(t) for t in (*SENSED, *MONITORED)]}

    def diagnostics(self) -> tuple[int, str, dict[str, str]]:
        """A DiagnosticStatus level, its message and its values."""
        handover = self._handover
        values = {
            "phase": handover.phase.value,
            "last release": handover.reason,
            "clock jumps": str(self._clock.jumps),
            "estimator resets": str(self._builder.smoother.resets),
        }
        if time.monotonic() - self._state_time > 1:
            return _ERROR, f"no data on {self._link.name(SENSED[0])}; run l2f check --live", values
        if self._formats.mismatched:
            return _ERROR, self._formats.problem(), values
        if not handover.active and (obstacle := self._obstacle()):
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
        if frames := self._clock.take_frames():
            for message in self._link.take("sensor_combined"):
                self._builder.add_imu(message)
                self._monitor.add_imu(message)
            for message in self._link.take("airspeed_validated"):
                self._builder.add_airspeed(message)
            self._state, self._state_time = self._builder.build(frames), now
            if self._deferred is not None:
                deadline, reason = self._deferred
                self._deferred = min(deadline, now + MAX_COMMAND_AGE), reason
                if frames >= SILENT_FRAMES:
                    self._release(reason)
            self._trigger(frames)

    def _on_timer(self) -> None:
        now = time.monotonic()
        self._poll_mode(now)
        if self._deferred is not None and now >= self._deferred[0]:
            self._release(self._deferred[1])
        self._handover.check(now)
        self._follow_phase()

    def _poll_mode(self, now: float) -> None:
        if status := self._monitor.poll_mode():
            self._handover.on_status(status, now)

    def _poll_slow(self) -> None:
        """What can wait, done after a command has gone out."""
        self._slow_frame = self._frame + (1 if self._formats.pending else _SLOW_FRAMES)
        self._formats.poll()
        self._monitor.poll_slow()
        for message in self._link.take("vehicle_local_position"):
            self._builder.add_local_position(message)
        engaged = self._handover.phase is Phase.ENGAGED
        for guidance in self._link.take("guidance"):
            if engaged:
                self._earlier_laps = min(self._earlier_laps, guidance.laps)
                self._laps = guidance.laps - self._earlier_laps
            else:
                self._earlier_laps = guidance.laps
        flown = (self._frame - self._engaged_frame) * FRAME_TIME
        if engaged and 0 < self._scenario.laps <= self._laps:
            self._release(LAPS_FLOWN)
        elif engaged and flown >= (self._scenario.duration or math.inf):
            self._release(TIME_IS_UP)
        elif self._handover.phase is Phase.STANDBY and self._sortie is None:
            self._laps = 0

    def _pilot(self, frame: int, now: float) -> Pilot:
        settings, handover = self._scenario.px4, self._handover
        radio = self._monitor.pilot(settings, now)
        self._has_sticks = radio is not None
        pilot = radio or Pilot()
        pilot.frame = frame
        if handover.phase is Phase.RELEASED:
            pilot.mode = Mode.SAFETY
        elif not (handover.active and handover.by_pilot):
            pilot.mode = self._sortie.request if self._sortie else Mode.NONE
        elif not settings.mode_aux:
            pilot.mode = Mode[settings.engage.upper()]
        return pilot

    def _obstacle(self) -> str:
        no_position = "" if self._has_position else "PX4 has no position"
        return self._formats.problem() or self._monitor.obstacle() or no_position

    def _fault(self, actuators: Actuators) -> str:
        """What is wrong with a command that would reach the surfaces."""
        if actuators.mode == Mode.SAFETY:
            return ""
        complete = len(actuators.surfaces) == len(self._scenario.aircraft.effectors)
        if not (complete and math.isfinite(sum(actuators.surfaces) + actuators.throttle)):
            return "the actuator command is not a finite number for each effector"
        if actuators.mode == Mode.PASS_THROUGH and not self._has_sticks:
            return "pass-through has no sticks from the radio"
        return ""

    def _follow_phase(self) -> None:
        """Log a change of control. While engaged, the frames do the timer's work."""
        phase, before = self._handover.phase, self._logged_phase
        self._logged_phase = phase
        if phase is Phase.ENGAGED and before is not phase:
            self._timer.cancel()
            self._logger.info("engaged: Learn-to-Fly has control")
        elif phase is Phase.RELEASED and before is not phase:
            self._deferred = None
            self._timer.reset()
            self._logger.warning(f"PX4 has control: {self._handover.reason}")
