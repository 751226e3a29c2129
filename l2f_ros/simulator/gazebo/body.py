"""An aircraft in flight in Gazebo."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from l2f_ros.core.filters import clip, lag
from l2f_ros.core.frames import body_to_ned, vector3
from l2f_ros.core.signals import Array
from l2f_ros.scenario import Scenario
from l2f_ros.simulator.gazebo.controls import Controls
from l2f_ros.simulator.gazebo.models import open_model
from l2f_ros.simulator.gazebo.server import Motion, Server, Step
from l2f_ros.simulator.gazebo.tunnel import Tunnel, accelerations
from l2f_ros.simulator.timing import STEP, STEPS_PER_FRAME
from l2f_ros.simulator.wind import Gusts, steady_wind
from l2f_ros.simulator.wind_tunnel import Condition


class GazeboBody:
    """The `Body` of Gazebo, whose own systems give gravity, the steady wind and the aerodynamics.

    A plugin cannot change the world's wind, so the world moves with the gusts. The aircraft gets
    the inertial force of that motion, and the motion is added to what Gazebo reports. That is
    exact for a gust that meets the whole aircraft at once.
    """

    def __init__(self, scenario: Scenario, random: np.random.Generator) -> None:
        weather = scenario.plant.weather
        self.wind = steady_wind(weather, random)
        self._gusts = Gusts(weather, random)
        self._model, self._note = open_model(scenario)
        self.server = server = Server(self._model, self.wind, gui=scenario.vehicle.gui)
        self._controls = Controls(self._model, server, scenario)
        self.tunnel = Tunnel(self._model, server, self._controls, scenario.aircraft, self.wind)
        # The world's position, velocity and acceleration.
        self._carried, self._gust, self._swept = np.zeros((3, 3))
        self._steps: list[Step] = []

    def trim(self, airspeed: float, altitude: float) -> tuple[list[float], float]:
        """Find the trim and the derivatives there, in the world that it will then fly in."""
        try:
            self._trim = trim = self.tunnel.trim(airspeed, altitude)
            self._truth = self.tunnel.linearise(trim) | {"note": self._note}
        except BaseException:
            self.close()
            raise
        self.throw(trim)
        return list(trim.commands), trim.throttle

    def throw(self, condition: Condition) -> None:
        """Start in this motion."""
        start = replace(condition, commands=self._trim.commands, throttle=self._trim.throttle)
        self._deflections, self._motor = list(start.commands), start.throttle
        self._felt = self.tunnel.measure(start)
        self._follow(self.tunnel.hold(start))

    def fly(
        self,
        steps: range,
        deflections: Sequence[Sequence[float]],
        throttle: float,
        shake: Callable[[Sequence[float]], None] | None,
    ) -> None:
        """Note what acts in each step. Gazebo takes them when the frame ends."""
        controls, last, mass = self._controls, self._motion, self.server.mass_matrix[0, 0]
        for angles in zip(*deflections, strict=True):
            self._motor = lag(self._motor, clip(throttle, 0.0, 1.0), controls.lag or 1e-9, STEP)
            loads = controls.loads(self._motor, self._airspeed).tolist()
            gust = self._gusts.step(self._airspeed, -last.position[2], last.attitude[2])
            self._swept, self._gust = (gust - self._gust) / STEP, gust
            self._carried = self._carried + gust * STEP
            push = (-mass * self._swept).tolist()
            self._steps.append(Step(controls.angles(angles), loads[:3], loads[3:], push))
        self._deflections, self._shake = list(angles), shake
        if not steps.stop % STEPS_PER_FRAME:
            self._catch_up()

    def motion(self, time: float) -> tuple[list[float], float]:
        """The accelerometer's reading is that of the last step."""
        self._catch_up()
        position, velocity, rates, attitude = self._motion
        u, v, w = self._air
        values = [*(position + self._carried).tolist(), *(velocity + self._gust).tolist()]
        values += (*attitude, *rates, *self._felt[:3].tolist())
        values += (self._airspeed, math.atan2(w, u), math.atan2(v, math.hypot(u, w)))
        return values + self._deflections, self._model.density

    def angular_acceleration(self) -> list[float]:
        """Over the last step."""
        return list(vector3(self._felt[3:]))

    def airspeed(self) -> float:
        """The true airspeed."""
        return self._airspeed

    def thrust_area(self) -> float:
        """Thrust over dynamic pressure."""
        thrust = float(self._controls.loads(self._motor, self._airspeed)[0])
        return thrust / max(0.5 * self._model.density * self._airspeed**2, 0.05)

    def linearise(self) -> dict[str, Any]:
        """As measured in Gazebo before the flight."""
        return dict(self._truth)

    def mass_matrix(self) -> Array:
        """Of all links together."""
        return np.asarray(self.server.mass_matrix)

    def close(self) -> None:
        """End the server."""
        self.server.close()

    def _catch_up(self) -> None:
        steps, self._steps = self._steps, []
        if not steps:
            return
        motions = [self._motion, *self.server.run(steps)]
        if shake := self._shake:
            for before, after in pairwise(motions):
                shake([(b - a) / STEP for a, b in zip(before.rates, after.rates, strict=True)])
        self._felt = accelerations(motions[-2], motions[-1])
        self._felt[:3] += self._swept @ body_to_ned(motions[-2].attitude)
        self._follow(motions[-1])

    def _follow(self, motion: Motion) -> None:
        self._motion = motion
        through_air = np.subtract(motion.velocity, (*self.wind, 0.0))
        self._air = vector3(through_air @ body_to_ned(motion.attitude))
        self._airspeed = math.hypot(*self._air)
