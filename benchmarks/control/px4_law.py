"""PX4 v1.16's fixed-wing attitude and rate law, as a stand-in for the ndi component.

It shares the outer loop, the supervisor and so the limits with Learn-to-Fly, and nothing else.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from l2f_ros.control.outer_loop import OuterLoop
from l2f_ros.core.filters import clip
from l2f_ros.core.frames import vector3, wrap
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, Guidance, RateCommand, State, Status, Vector3
from l2f_ros.scenario import Scenario

RATE_LIMITS = (math.radians(70), math.radians(60), math.radians(50))
_MAX_TURN_BANK = math.radians(80)


class Shaping(NamedTuple):
    """What the outer loop needs to shape its attitude commands, in rad/s and s."""

    frequencies: Vector3
    max_roll_rate: float
    lags: Vector3 = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Px4Gains:
    """FW_{R,P}_TC, then FW_{R,P,Y}R_P, _I, _FF and _IMAX. The defaults are PX4's."""

    time_constants: tuple[float, float] = (0.4, 0.4)
    proportional: Vector3 = (0.05, 0.08, 0.05)
    integral: Vector3 = (0.1, 0.1, 0.1)
    feed_forward: Vector3 = (0.5, 0.5, 0.3)
    integrator_limits: Vector3 = (0.2, 0.4, 0.2)


def rate_setpoints(
    gains: Px4Gains, command: tuple[float, float], attitude: Vector3, airspeed: float
) -> Vector3:
    """Angle error over the time constant, and a coordinated turn, as limited body rates."""
    roll, pitch, _ = attitude
    roll_rate = wrap(command[0] - roll) / gains.time_constants[0]
    pitch_rate = (command[1] - pitch) / gains.time_constants[1]
    most = min(abs(command[0]), _MAX_TURN_BANK)
    turn_rate = GRAVITY * math.tan(clip(roll, -most, most)) * math.cos(pitch) / airspeed
    rates = (
        roll_rate - math.sin(pitch) * turn_rate,
        math.cos(roll) * pitch_rate + math.sin(roll) * math.cos(pitch) * turn_rate,
        math.cos(roll) * math.cos(pitch) * turn_rate - math.sin(roll) * pitch_rate,
    )
    return vector3([clip(r, -most, most) for r, most in zip(rates, RATE_LIMITS, strict=True)])


class RateLoop:
    """output = s^2 (PI(rate error) + trim) + s FF setpoint within +-1, with s = V_trim / V."""

    def __init__(self, gains: Px4Gains, trim: Vector3) -> None:
        self._gains, self._trim = gains, trim
        self._integrals = [0.0, 0.0, 0.0]

    def step(self, setpoints: Vector3, rates: Vector3, scale: float) -> Vector3:
        """The roll, pitch and yaw outputs. An integrator does not push a saturated one further."""
        gains, outputs = self._gains, []
        for axis, setpoint in enumerate(setpoints):
            error = setpoint - rates[axis]
            feedback = gains.proportional[axis] * error + self._integrals[axis] + self._trim[axis]
            output = scale**2 * feedback + scale * gains.feed_forward[axis] * setpoint
            if abs(output) < 1 or output * error < 0:
                limit = gains.integrator_limits[axis]
                integral = self._integrals[axis] + gains.integral[axis] * error * FRAME_TIME
                self._integrals[axis] = clip(integral, -limit, limit)
            outputs.append(clip(output, -1.0, 1.0))
        return vector3(outputs)


class Px4Controller:
    """Flies the same attitude commands as Learn-to-Fly would, given its `shaping`.

    It starts perfectly trimmed. An output of one is full travel of the axis's surfaces.
    """

    def __init__(self, scenario: Scenario, gains: Px4Gains, shaping: Shaping) -> None:
        aircraft = scenario.aircraft
        self._speeds, self._gains, self._shaping = aircraft.speeds, gains, shaping
        self._outer = OuterLoop(aircraft, scenario.ndi)
        mixer = aircraft.mixer()
        travel = np.array([(e.max - e.min) / 2 for e in aircraft.effectors])
        self._outputs = mixer / np.maximum(np.abs(mixer).sum(axis=1, keepdims=True), 1e-9) / travel
        self._effectiveness = tuple(self._outputs.ravel().tolist())
        self._rate_loop: RateLoop | None = None

    def step(
        self, state: State, guidance: Guidance | None, model: None, status: Status | None
    ) -> RateCommand:
        """One frame. The supervisor's allocator turns the outputs into deflections."""
        if self._rate_loop is None:
            trim = vector3((self._outputs @ state.surfaces).tolist())
            self._rate_loop = RateLoop(self._gains, trim)
        airspeed, outer = max(state.airspeed, 0.7 * self._speeds.min), self._outer
        outer.step(state, airspeed, guidance, status, *self._shaping)
        command = outer.attitude
        setpoints = rate_setpoints(self._gains, command, state.attitude, airspeed)
        return RateCommand(
            frame=state.frame,
            sequence=state.frame,
            attitude_command=(*command, 0.0),
            rate_command=setpoints,
            rates=state.rates,
            demand=self._rate_loop.step(setpoints, state.rates, self._speeds.cruise / airspeed),
            effectiveness=self._effectiveness,
            throttle=outer.throttle,
        )
