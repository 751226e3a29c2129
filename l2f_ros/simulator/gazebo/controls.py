"""From surfaces and throttle to what the plugin applies: joint angles, and the motors' loads."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from l2f_ros.core.filters import clip
from l2f_ros.core.signals import Array
from l2f_ros.scenario import Scenario
from l2f_ros.simulator.gazebo.model_file import ModelFile
from l2f_ros.simulator.gazebo.server import Server
from l2f_ros.simulator.propeller import SWIRL, THRUST_LINE, TORQUE


class Controls:
    """All motors follow the one throttle."""

    def __init__(self, model: ModelFile, server: Server, scenario: Scenario) -> None:
        self._linkages = model.linkages
        self.lag = max((motor.lag for motor in model.motors), default=0.0)
        """The motors' time constant."""
        span, chord = scenario.aircraft.span, scenario.aircraft.chord
        arms = scenario.plant.propeller * np.array(
            [TORQUE * span, THRUST_LINE * chord, SWIRL * span]
        )
        self._loads = np.zeros((6, 3))
        for motor, arm, axis in zip(
            model.motors, server.rotor_arms, server.rotor_axes, strict=True
        ):
            moment = np.cross(arm, axis) + motor.torque * axis - arms
            self._loads += np.outer([*axis, *moment], motor.thrust)

    def angles(self, deflections: Sequence[float]) -> list[float]:
        """Of the driven joints."""
        return [clip(sign * deflections[i], low, high) for i, sign, low, high in self._linkages]

    def loads(self, throttle: float, airspeed: float) -> Array:
        """The motors' force and moment about the centre of gravity, in body axes."""
        return self._loads @ (throttle * throttle, throttle, throttle * airspeed)
