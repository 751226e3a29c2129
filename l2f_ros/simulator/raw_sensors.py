"""The simulated aircraft for an autopilot's own port: commands in, raw sensors out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from l2f_ros.core.frames import vector3
from l2f_ros.core.signals import Truth, Vector3
from l2f_ros.scenario import Scenario
from l2f_ros.simulator.body import open_body
from l2f_ros.simulator.command_link import CommandLink
from l2f_ros.simulator.installation import Imu, Pitot, has_gps
from l2f_ros.simulator.physics import Physics, truth_of
from l2f_ros.simulator.sensors import SensorSuite
from l2f_ros.simulator.timing import STEP, STEPS_PER_FRAME


@dataclass(slots=True)
class RawSample:
    """One physics step. Axes are forward-right-down and north-east-down."""

    time: float
    gyro: Vector3
    accelerometer: Vector3  # specific force
    position: Vector3  # from the GPS; the origin is at sea level below the start
    velocity: Vector3
    has_gps: bool
    airspeed: float  # true, from the pitot; NaN if there is none
    density: float
    truth: Truth
    true_airspeed: float


class RawSimulator:
    """Steps at 200 Hz from trimmed flight, with every effect that is not the autopilot's own.

    So `navigation_lag` and `heading_error` do nothing here. There is no ground.
    """

    def __init__(self, scenario: Scenario, weather_seed: int | None = None) -> None:
        """`weather_seed` gives the same aircraft other air."""
        self._plant = plant = scenario.plant
        weather, noise, rigging, shaking, timing = np.random.default_rng(scenario.seed).spawn(5)
        if weather_seed is not None:
            weather = np.random.default_rng(weather_seed)
        self.physics = physics = Physics(scenario, open_body(scenario, weather), rigging)
        self.trim = physics.trim, physics.throttle
        """The surface commands (rad) and the throttle that hold the start."""
        self._link = CommandLink(plant, physics, timing)
        self._imu, self._pitot = Imu(plant.sensors, physics, STEP, shaking), Pitot(plant, STEP)
        self._sensors = SensorSuite(plant, len(physics.trim), noise)

    def step(self, surfaces: Sequence[float], throttle: float) -> RawSample:
        """Send a command, in rad in the aircraft file's order, and fly one step of 5 ms."""
        self._link.send(self.physics.steps, surfaces, throttle)
        self._link.fly_to(self.physics.steps + 1)
        return self.measure(*self.physics.motion())

    def measure(self, values: list[float], density: float, *, shaken: bool = True) -> RawSample:
        """What the sensors make of a motion, given as `Physics.motion` gives it."""
        time = self.physics.steps * STEP
        truth, airspeed = truth_of(self.physics.steps // STEPS_PER_FRAME, values), values[15]
        self._imu.apply(values, shaken=shaken)
        self._pitot.apply(values, time)
        v = self._sensors.corrupt(values, time)
        return RawSample(
            time,
            gyro=vector3(v[9:12]),
            accelerometer=vector3(v[12:15]),
            position=vector3(v[0:3]),
            velocity=vector3(v[3:6]),
            has_gps=has_gps(self._plant, time),
            airspeed=v[15] if self._plant.sensors.pitot else math.nan,
            density=density,
            truth=truth,
            true_airspeed=airspeed,
        )
