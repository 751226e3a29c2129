"""The JSBSim back end: an airframe with servos, delay, weather and sensors."""

from __future__ import annotations

from collections import deque
from typing import Any

import numpy as np

from l2f_ros.core.frames import wrap
from l2f_ros.core.signals import FRAME_TIME, Actuators, Outcome, Truth
from l2f_ros.scenario import Scenario
from l2f_ros.vehicles.base import Reading
from l2f_ros.vehicles.jsbsim.airframe import Airframe
from l2f_ros.vehicles.jsbsim.e1 import E1Airframe
from l2f_ros.vehicles.jsbsim.engine import FOOT, SLUG, STEP, STEPS_PER_FRAME, getter
from l2f_ros.vehicles.jsbsim.pilot import PilotModel
from l2f_ros.vehicles.jsbsim.referee import Referee
from l2f_ros.vehicles.jsbsim.sensors import SensorSuite
from l2f_ros.vehicles.jsbsim.servos import Servo
from l2f_ros.vehicles.jsbsim.weather import Air

_ADAMS_BASHFORTH_2 = 3

_MOTION = (
    *(f"position/from-start-neu-{axis}-ft" for axis in "ne"),
    "position/h-sl-ft",
    *(f"velocities/v-{axis}-fps" for axis in ("north", "east", "down")),
    *(f"attitude/{angle}-rad" for angle in ("phi", "theta", "psi")),
    *(f"velocities/{axis}-rad_sec" for axis in "pqr"),
    *(f"forces/fb{axis}-total-lbs" for axis in "xyz"),
    "velocities/vt-fps",
    "aero/alpha-rad",
    "aero/beta-rad",
    "inertia/mass-slugs",
    "atmosphere/rho-slugs_ft3",
)


def open_airframe(scenario: Scenario) -> Airframe:
    """The airframe that `plant.model` names."""
    if scenario.plant.model == "e1":
        return E1Airframe(scenario.aircraft, scenario.plant)
    from l2f_ros.vehicles.jsbsim.stock import StockAirframe

    return StockAirframe(scenario.aircraft, scenario.plant)


class SimulatedVehicle:
    """Starts in trimmed flight over the origin, heading north.

    JSBSim flies in the moving air mass, and the steady wind is added to its position and
    velocity. That is exact, and lets any trim hold in any wind.
    """

    simulated = True

    def __init__(self, scenario: Scenario, node: Any = None) -> None:
        self._scenario = scenario
        plant, aircraft = scenario.plant, scenario.aircraft
        self._signs = [
            -1 if name in plant.servos.reversed else 1 for name in aircraft.effector_names
        ]
        self._airframe = open_airframe(scenario)
        airspeed = plant.airspeed or scenario.guidance.airspeed or aircraft.speeds.cruise
        altitude = plant.altitude or scenario.guidance.altitude or max(100.0, 6 * airspeed)
        deflections, throttle = self._airframe.trim(airspeed, altitude)
        positions = self._linked(deflections)
        self._servos = [
            Servo(plant.servos, effector.min, effector.max, position)
            for effector, position in zip(aircraft.effectors, positions, strict=True)
        ]
        self._applied = Actuators(surfaces=tuple(positions), throttle=throttle)
        self._pending: deque[tuple[int, Actuators]] = deque()
        self._delay_steps = round(plant.delay / STEP)
        self._steps = 0

        weather, noise = np.random.default_rng(scenario.seed).spawn(2)
        fdm = self._airframe.fdm
        for quantity in ("rate", "position"):
            fdm[f"simulation/integrator/{quantity}/rotational"] = _ADAMS_BASHFORTH_2
        self._air = Air(fdm, plant.weather, weather)
        self._sensors = SensorSuite(plant, len(positions), noise)
        self._readers = [getter(fdm, name) for name in _MOTION]
        self._referee = Referee(scenario)
        self._handed_back = ""
        self._pilot = None
        if plant.pilot:
            reach = [max(effector.max, -effector.min) for effector in aircraft.effectors]
            shares = aircraft.mixer()[1] * reach
            stick = float(shares @ positions / (shares @ shares))
            self._pilot = PilotModel(scenario, self._motion(0)[0], stick, throttle)

    def read(self, frame: int) -> Reading:
        """Fly on to `frame`, and measure."""
        self._advance(frame * STEPS_PER_FRAME)
        truth, values, density = self._motion(frame)
        state = self._sensors.measure(frame, values, density, self._applied.throttle)
        outcome = self._referee.judge(truth, counting=not self._pilot or self._pilot.finished)
        if self._handed_back and outcome is None and self._scenario.plant.end_on_hand_back:
            outcome = Outcome("handed back", self._handed_back, self._referee.laps)
        pilot = self._pilot.step(truth, values[15], values[16]) if self._pilot else None
        return Reading(state, pilot, truth, outcome)

    def command(self, actuators: Actuators) -> None:
        """Queue a command. It acts `plant.delay` after the state that it answers."""
        self._pending.append((actuators.frame * STEPS_PER_FRAME + self._delay_steps, actuators))
        if actuators.reason:
            self.hand_back(actuators.reason)

    def hand_back(self, reason: str) -> None:
        """There is no flight stack to take over, so the flight ends."""
        self._handed_back = self._handed_back or reason

    def describe(self) -> dict[str, Any]:
        """The plant's linearisation, in the sense of the commands, and the wind."""
        truth = self._airframe.linearise()
        for part in (truth, truth.get("after_damage")):
            for row in part["derivatives"].values() if part else ():
                for name in self._scenario.plant.servos.reversed:
                    row[name] = -row[name]
        return truth | {"wind": [*self._air.wind, 0.0]}

    def close(self) -> None:
        """JSBSim holds nothing outside this process."""

    def _linked(self, values: list[float]) -> list[float]:
        """Between servo and surface, either way: a reversed linkage changes the sign."""
        if not self._scenario.plant.servos.reversed:
            return values
        return [sign * value for sign, value in zip(self._signs, values, strict=True)]

    def _advance(self, last_step: int) -> None:
        airframe, pending, servos = self._airframe, self._pending, self._servos
        self._air.follow_heading()
        for step in range(self._steps, last_step):
            while pending and pending[0][0] <= step:
                self._applied = pending.popleft()[1]
            positions = list(map(Servo.step, servos, self._applied.surfaces))
            airframe.actuate(self._linked(positions), self._applied.throttle, step * STEP)
            self._air.mirror_side_gust()
            airframe.fdm.run()
        self._steps = max(self._steps, last_step)

    def _motion(self, frame: int) -> tuple[Truth, list[float], float]:
        """The truth, the same laid out for the sensors, and the air density."""
        v = [read() for read in self._readers]
        time, (wind_north, wind_east) = frame * FRAME_TIME, self._air.wind
        truth = Truth(
            frame,
            (v[0] * FOOT + wind_north * time, v[1] * FOOT + wind_east * time, -v[2] * FOOT),
            (v[3] * FOOT + wind_north, v[4] * FOOT + wind_east, v[5] * FOOT),
            (v[6], v[7], wrap(v[8])),
            (v[9], v[10], v[11]),
        )
        per_mass = FOOT / v[18]
        values = [*truth.position, *truth.velocity, *truth.attitude, *truth.rates]
        values += (v[12] * per_mass, v[13] * per_mass, v[14] * per_mass, v[15] * FOOT, v[16], v[17])
        values += self._linked(self._airframe.deflections())
        return truth, values, v[19] * SLUG / FOOT**3
