"""The JSBSim back end: an airframe with servos, delay, weather and sensors."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from l2f_ros.core.signals import FRAME_TIME, Actuators, Outcome, State
from l2f_ros.scenario import Scenario
from l2f_ros.vehicles.base import Reading
from l2f_ros.vehicles.jsbsim._installation import Imu, Navigation, Pitot, has_gps
from l2f_ros.vehicles.jsbsim._link import Link
from l2f_ros.vehicles.jsbsim._physics import Physics, truth_of
from l2f_ros.vehicles.jsbsim.airframe import Airframe
from l2f_ros.vehicles.jsbsim.e1 import E1Airframe
from l2f_ros.vehicles.jsbsim.engine import STEPS_PER_FRAME
from l2f_ros.vehicles.jsbsim.pilot import PilotModel
from l2f_ros.vehicles.jsbsim.referee import Referee
from l2f_ros.vehicles.jsbsim.sensors import SensorSuite


def open_airframe(scenario: Scenario) -> Airframe:
    """The airframe that `plant.model` names."""
    if scenario.plant.model == "e1":
        return E1Airframe(scenario.aircraft, scenario.plant)
    from l2f_ros.vehicles.jsbsim.stock import StockAirframe

    return StockAirframe(scenario.aircraft, scenario.plant)


class SimulatedVehicle:
    """Starts in trimmed flight over the origin, heading north."""

    simulated = True

    def __init__(self, scenario: Scenario, node: Any = None) -> None:
        plant, aircraft = scenario.plant, scenario.aircraft
        self._plant = plant
        weather, noise, rigging, shaking, timing = np.random.default_rng(scenario.seed).spawn(5)
        self._airframe = open_airframe(scenario)
        self._physics = physics = Physics(scenario, self._airframe, weather, rigging)
        self._link = Link(plant, physics, timing)
        self._imu = Imu(plant.sensors, physics, FRAME_TIME, shaking)
        self._pitot = Pitot(plant, FRAME_TIME)
        self._navigation = Navigation(plant.sensors)
        self._sensors = SensorSuite(plant, len(physics.trim), noise)
        self._referee = Referee(scenario)
        self._handed_back = ""
        self._pilot = None
        if plant.pilot:
            reach = [max(effector.max, -effector.min) for effector in aircraft.effectors]
            shares = aircraft.mixer()[1] * reach
            stick = float(shares @ physics.trim / (shares @ shares))
            start = truth_of(0, physics.motion()[0])
            self._pilot = PilotModel(scenario, start, stick, physics.throttle)

    def read(self, frame: int) -> Reading:
        """Fly on to `frame`, and measure."""
        self._link.fly_to(frame * STEPS_PER_FRAME)
        values, density = self._physics.motion()
        truth, airspeed, alpha = truth_of(frame, values), values[15], values[16]
        state = self._measure(frame, values, density)
        outcome = self._referee.judge(truth, counting=not self._pilot or self._pilot.finished)
        if self._handed_back and outcome is None and self._plant.end_on_hand_back:
            outcome = Outcome("handed back", self._handed_back, self._referee.laps)
        pilot = self._pilot.step(truth, airspeed, alpha) if self._pilot else None
        return Reading(state, pilot, truth, outcome)

    def command(self, actuators: Actuators) -> None:
        """Queue a command. It acts `plant.delay` after the state that it answers."""
        self._link.send(actuators.frame * STEPS_PER_FRAME, actuators.surfaces, actuators.throttle)
        if actuators.reason:
            self.hand_back(actuators.reason)

    def hand_back(self, reason: str) -> None:
        """There is no flight stack to take over, so the flight ends."""
        self._handed_back = self._handed_back or reason

    def describe(self) -> dict[str, Any]:
        """The plant's linearisation, as the controller can know it, and the wind."""
        return self._physics.describe()

    def close(self) -> None:
        """JSBSim holds nothing outside this process."""

    def _measure(self, frame: int, values: list[float], density: float) -> State:
        time = frame * FRAME_TIME
        self._imu.apply(values)
        self._pitot.apply(values, time)
        self._navigation.apply(values)
        if not has_gps(self._plant, time):
            values[0] = values[1] = values[3] = values[4] = math.nan
        return self._sensors.measure(frame, values, density, self._physics.throttle)
