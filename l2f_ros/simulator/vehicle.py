"""The simulated back ends: an airframe with servos, delay, weather and sensors."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from l2f_ros.core.signals import FRAME_TIME, Actuators, Mode, Outcome, State, Truth
from l2f_ros.scenario import Scenario
from l2f_ros.simulator.body import EngineError, open_body
from l2f_ros.simulator.command_link import CommandLink
from l2f_ros.simulator.flight_stack import FlightStack
from l2f_ros.simulator.installation import Imu, Navigation, Pitot, has_gps
from l2f_ros.simulator.physics import Physics, truth_of
from l2f_ros.simulator.pilot import PilotModel
from l2f_ros.simulator.referee import Referee
from l2f_ros.simulator.sensors import SensorSuite
from l2f_ros.simulator.timing import STEPS_PER_FRAME
from l2f_ros.wiring.finish_line import leads_to_control
from l2f_ros.wiring.vehicle import Reading

_RECOVERY_TIME, _LONGEST_RECOVERY = 10.0, 30.0  # s that the autopilot flies after a hand-back


class SimulatedVehicle:
    """Starts in trimmed flight over the origin, heading north."""

    simulated = True
    ends_flight = True

    def __init__(self, scenario: Scenario, node: Any = None) -> None:
        plant, aircraft = scenario.plant, scenario.aircraft
        self._scenario, self._plant = scenario, plant
        weather, noise, rigging, shaking, timing = np.random.default_rng(scenario.seed).spawn(5)
        self._body = open_body(scenario, weather)
        self._physics = physics = Physics(scenario, self._body, rigging)
        self._link = CommandLink(plant, physics, timing)
        self._imu = Imu(plant.sensors, physics, FRAME_TIME, shaking)
        self._pitot = Pitot(plant, FRAME_TIME)
        self._navigation = Navigation(plant.sensors)
        self._sensors = SensorSuite(plant, len(physics.trim), noise)
        self._referee = Referee(scenario)
        self._handed_back, self._handed_back_frame = "", 0
        self._frame, self._mode = 0, int(Mode.SAFETY)
        self._awaits_control = leads_to_control(scenario)
        self._stack = None
        if plant.autopilot or scenario.supervisor.mode in ("observe", "excite"):
            self._stack = FlightStack(scenario, physics, self._link)
        self._pilot = None
        if plant.pilot:
            reach = [max(effector.max, -effector.min) for effector in aircraft.effectors]
            shares = aircraft.mixer()[1] * reach
            stick = float(shares @ physics.trim / (shares @ shares))
            start = truth_of(0, physics.motion()[0])
            self._pilot = PilotModel(scenario, start, stick, physics.throttle)

    def read(self, frame: int) -> Reading:
        """Fly on to `frame`, and measure."""
        if self._stack and frame > self._frame:
            self._stack.answer()
        self._frame = frame
        stopped = None
        try:
            self._link.fly_to(frame * STEPS_PER_FRAME)
        except EngineError as error:
            stopped = Outcome("lost", error.cause, self._referee.laps)
        values, density = self._physics.motion()
        truth, airspeed, alpha = truth_of(frame, values), values[15], values[16]
        state = self._measure(frame, values, density)
        if self._stack:
            self._stack.exchange(state)
        outcome = stopped or self._judge(truth)
        pilot = self._pilot.step(truth, airspeed, alpha) if self._pilot else None
        return Reading(state, pilot, truth, outcome)

    def command(self, actuators: Actuators) -> None:
        """Queue a command. It acts `plant.delay` after the state that it answers."""
        mode = actuators.mode
        if actuators.reason:
            self.hand_back(actuators.reason)
        if mode == Mode.EXCITE and self._stack is None:
            self._stack = FlightStack(self._scenario, self._physics, self._link)
        if self._awaits_control and (self._mode, mode) == (Mode.EXCITE, Mode.SAFETY):
            self._note_hand_back(actuators.reason or "Excite ended before the model was good")
        if self._stack:
            self._stack.command(actuators)
            if not self._stack.flying:
                self._handed_back, self._awaits_control = "", False
        if not (self._stack and self._stack.flying):
            step = actuators.frame * STEPS_PER_FRAME
            self._link.send(step, actuators.surfaces, actuators.throttle)
        self._mode = mode

    def hand_back(self, reason: str) -> None:
        """The autopilot takes over. If there is none, the flight ends."""
        meant_to_fly = self._scenario.supervisor.mode in ("autonomous", "pass_through")
        if meant_to_fly or not (self._stack and self._stack.flying):
            self._note_hand_back(reason)
        if self._stack:
            self._stack.hand_back()

    def change_course(self, scenario: Scenario) -> None:
        """Tell the referee of a course that was set in flight."""
        self._referee.change_course(scenario)

    def describe(self) -> dict[str, Any]:
        """The plant's linearisation, as the controller can know it, and the wind."""
        return self._physics.describe()

    def close(self) -> None:
        """Release the engine."""
        self._body.close()

    def _note_hand_back(self, reason: str) -> None:
        if not self._handed_back:
            self._handed_back, self._handed_back_frame = reason, self._frame

    def _judge(self, truth: Truth) -> Outcome | None:
        """A hand-back to the autopilot was in time if that then recovers the aircraft."""
        counting = not self._awaits_control and (not self._pilot or self._pilot.finished)
        outcome, reason = self._referee.judge(truth, counting=counting), self._handed_back
        if not reason:
            return outcome
        handed_back = Outcome("handed back", reason, self._referee.laps)
        if self._stack is None:
            return outcome or (handed_back if self._plant.end_on_hand_back else None)
        if outcome and outcome.result == "lost":
            return replace(outcome, reason=f"{outcome.reason}, after a hand-back: {reason}")
        if not self._plant.end_on_hand_back or (outcome and outcome.result == "time limit"):
            return outcome and handed_back
        waited = (truth.frame - self._handed_back_frame) * FRAME_TIME
        limits, (roll, pitch, _) = self._scenario.aircraft.limits, truth.attitude
        is_upright = abs(roll) < limits.bank and abs(pitch) < limits.pitch
        if waited >= _RECOVERY_TIME and is_upright:
            return handed_back
        if waited >= _LONGEST_RECOVERY:
            cause = f"the autopilot did not recover it, after a hand-back: {reason}"
            return Outcome("lost", cause, self._referee.laps)
        return None

    def _measure(self, frame: int, values: list[float], density: float) -> State:
        time = frame * FRAME_TIME
        if not self._imu.is_ideal:
            self._imu.apply(values)
        if not self._navigation.is_ideal:
            self._navigation.apply(values)
        if not self._pitot.is_ideal:
            self._pitot.apply(values, time)
        if not has_gps(self._plant, time):
            values[0] = values[1] = values[3] = values[4] = math.nan
        return self._sensors.measure(frame, values, density, self._physics.throttle)
