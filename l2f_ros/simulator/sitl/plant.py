"""The aircraft as an autopilot finds it: at rest on a catapult, with servos on its outputs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from l2f_ros.autopilots.surfaces import direction
from l2f_ros.core.aircraft import Aircraft, Effector
from l2f_ros.core.errors import InputError
from l2f_ros.core.frames import body_to_ned, vector3
from l2f_ros.core.signals import GRAVITY, Vector3
from l2f_ros.scenario import Scenario
from l2f_ros.simulator.body import EngineError
from l2f_ros.simulator.raw_sensors import RawSample, RawSimulator
from l2f_ros.simulator.timing import STEP

HOME = 50.0, 10.0
"""The catapult's latitude and longitude, in degrees."""

ROLES: dict[str, Vector3] = {
    "aileron": (1, 0, 0),
    "elevator": (0, 1, 0),
    "rudder": (0, 0, 1),
    "left elevon": (-1, 1, 0),
    "right elevon": (1, 1, 0),
    "left V-tail": (0, 1, 1),
    "right V-tail": (0, 1, -1),
    "fixed": (0, 0, 0),
}
"""The roll, pitch and yaw that both autopilots expect of a positive output."""

_LAUNCH_THROTTLE = 0.2
_LAUNCH_ACCELERATION = 2 * GRAVITY
_LOITER_BANK = math.radians(25)


class SitlEndedError(Exception):
    """The flight cannot go on: the aircraft is lost, or the SITL has gone."""


class CrashError(SitlEndedError):
    """The aircraft is lost."""


class Servo(NamedTuple):
    """How an autopilot must drive an effector."""

    role: str  # in ROLES
    reverse: bool


class Outputs(NamedTuple):
    """An autopilot's answer to a sample."""

    servos: Sequence[float]  # from -1 to 1, in the order of the effectors
    throttle: float


class LaunchedPlant:
    """Waits on a hill until the throttle opens, and is then thrown into its trimmed flight.

    Positions count from the catapult, and the ground lies `altitude` below it. The catapult
    shelters the pitot and does not shake, so that the autopilot can calibrate. The linkages are
    set so that centred servos trim the aircraft, but for `servos.trim_error`.
    """

    def __init__(self, scenario: Scenario, weather_seed: int | None = None) -> None:
        if not scenario.vehicle.is_simulator:
            cause = f"only a simulated plant can be served, not {scenario.vehicle.backend}"
            raise InputError(scenario.name, "vehicle.backend", cause)
        if any(fault.kind == "nan" for fault in scenario.plant.faults):
            raise InputError(scenario.name, "plant.faults", "a SITL cannot be sent a NaN")
        self.scenario = scenario
        effectors = scenario.aircraft.effectors
        self.servos = [servo_of(effector, scenario.name) for effector in effectors]
        self._flight = RawSimulator(scenario, weather_seed)
        self._start, self._density = self._flight.physics.motion()
        self._linkages = [
            (neutral, 0.0 if servo.role == "fixed" else effector.reach)
            for neutral, effector, servo in zip(
                self._start[18:], effectors, self.servos, strict=True
            )
        ]
        self.altitude = -self._start[2]
        self.trim_throttle = self._flight.trim[1]
        self.trim_pitch = self._start[7] + scenario.plant.sensors.imu_tilt
        """In level flight, as the IMU has it."""
        self.loiter_radius = loiter_radius(scenario.aircraft)
        self._velocity = np.array(self._start[3:6])
        speed = float(np.linalg.norm(self._velocity))
        self._stroke = max(round(speed / _LAUNCH_ACCELERATION / STEP), 1)  # steps
        self._to_body = body_to_ned(vector3(self._start[6:9])).T
        self._end = self._velocity * self._stroke * STEP / 2
        self._offset = (self._end + np.array([0, 0, self.altitude])).tolist()
        self._thrown = 0  # steps
        self._steps = 0

    @property
    def time(self) -> float:
        """Since the autopilot connected, s."""
        return self._steps * STEP

    @property
    def flown(self) -> float:
        """Since the aircraft left the catapult, s."""
        return self._flight.physics.steps * STEP

    def step(self, outputs: Outputs) -> RawSample:
        """The sensors one step later."""
        self._steps += 1
        if self._thrown < self._stroke:
            self._thrown += bool(self._thrown or outputs.throttle > _LAUNCH_THROTTLE)
            sample = self._flight.measure(self._on_catapult(), self._density, shaken=False)
        else:
            sample = self._fly(outputs)
        sample.time = self.time
        return sample

    def _on_catapult(self) -> list[float]:
        share = self._thrown / self._stroke
        push = self._velocity / (self._stroke * STEP) * bool(share)
        values = list(self._start)
        values[:6] = [*(self._end * share**2).tolist(), *(self._velocity * share).tolist()]
        values[12:15] = (self._to_body @ (push - np.array([0, 0, GRAVITY]))).tolist()
        values[15] *= share
        return values

    def _fly(self, outputs: Outputs) -> RawSample:
        angles = [
            neutral + output * reach
            for output, (neutral, reach) in zip(outputs.servos, self._linkages, strict=False)
        ]
        try:
            sample = self._flight.step(angles, min(max(outputs.throttle, 0.0), 1.0))
        except EngineError as error:
            raise SitlEndedError(error.cause) from None
        if not math.isfinite(sum(sample.truth.position) + sum(sample.truth.rates)):
            raise CrashError(f"the simulation diverged after {self.flown:.0f} s of flight")
        if sample.truth.position[2] > 0:
            raise CrashError(f"the aircraft hit the ground after {self.flown:.0f} s of flight")
        (north, east, down), (to_north, to_east, to_down) = sample.position, self._offset
        sample.position = north + to_north, east + to_east, down + to_down
        return sample


def loiter_radius(aircraft: Aircraft) -> int:
    """One that takes a moderate bank at cruise, m."""
    return round(aircraft.speeds.cruise**2 / (GRAVITY * math.tan(_LOITER_BANK)))


def servo_of(effector: Effector, source: str) -> Servo:
    """The output that an autopilot needs for an effector."""
    if not (effector.roll or effector.pitch or effector.yaw):
        return Servo("fixed", False)
    for role, effect in ROLES.items():
        if sign := direction(effector, effect):
            return Servo(role, sign < 0)
    cause = f"'{effector.name}' shares roll with yaw, and no autopilot has such an output"
    raise InputError(source, "aircraft.effectors", cause)
