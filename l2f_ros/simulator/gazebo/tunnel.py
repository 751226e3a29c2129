"""Gazebo as a wind tunnel: any model held in a condition, trimmed, and linearised there."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from transforms3d.axangles import axangle2mat
from transforms3d.euler import mat2euler

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.frames import body_to_ned, vector3
from l2f_ros.core.signals import GRAVITY, Array
from l2f_ros.dynamics.trim import jacobian, solve_trim
from l2f_ros.simulator.gazebo.controls import Controls
from l2f_ros.simulator.gazebo.model_file import ModelFile
from l2f_ros.simulator.gazebo.server import Motion, Server, Step
from l2f_ros.simulator.timing import STEP
from l2f_ros.simulator.wind_tunnel import (
    ALPHA_RANGE,
    MAX_BANK,
    MAX_SIDESLIP,
    MAX_UNBALANCE,
    Condition,
    describe_derivatives,
)

_TOLERANCE = 1e-6  # m/s and rad/s
_LEARNING = 0.5  # of the load that an error shows; it converges on modes of up to 150/s
_MOST_STEPS = 300
_NUDGE = 0.005  # of each variable, for its derivatives
_STEEPEST_GLIDE = -0.5  # rad


def accelerations(before: Motion, after: Motion) -> Array:
    """The specific force and the angular acceleration that made a step, in body axes."""
    change = np.subtract(after.velocity, before.velocity) / STEP - (0.0, 0.0, GRAVITY)
    turning = np.subtract(after.rates, before.rates) / STEP
    return np.concatenate([change @ body_to_ned(before.attitude), turning])


class Tunnel:
    """A condition's commands are the effectors' deflections."""

    def __init__(
        self,
        model: ModelFile,
        server: Server,
        controls: Controls,
        aircraft: Aircraft,
        wind: tuple[float, float],
    ) -> None:
        self._model, self._server, self._controls = model, server, controls
        self._aircraft, self._wind = aircraft, np.array([*wind, 0.0])
        self._motion = server.start
        self._drift = np.zeros(6)

    def hold(self, condition: Condition) -> Motion:
        """Bring the aircraft into a condition, over the origin.

        Gazebo pins a body for good once it has been given a velocity. So each step puts the body
        in place, and pushes it towards the velocity against the load that the last steps showed.
        """
        attitude = body_to_ned((condition.roll, condition.pitch, 0.0))
        velocity = attitude @ _through_air(condition) + self._wind
        wanted = np.array([*velocity @ attitude, *condition.rates])
        turn = float(np.linalg.norm(condition.rates))
        earlier = attitude @ axangle2mat(condition.rates, -turn * STEP) if turn else attitude
        start = (0.0, 0.0, -condition.altitude) - velocity * STEP
        # Gazebo reports no new velocity for a body that has not moved, so it takes two places.
        places = [(vector3(start + aside), mat2euler(earlier)) for aside in (1.0, 0.0)]
        angles, error = self._controls.angles(condition.commands), wanted - self._speeds()
        for count in range(_MOST_STEPS):
            push = self._server.mass_matrix @ (error - self._drift) / STEP
            step = Step(angles, vector3(push[:3]), vector3(push[3:]), place=places[count % 2])
            (self._motion,) = self._server.run([step])
            error = wanted - self._speeds()
            if not np.abs(error).max() < 1e4:
                break
            if count % 2 and np.abs(error).max() < _TOLERANCE:
                return self._motion
            self._drift -= _LEARNING * error
        cause = f"its motion is too quick for steps of {STEP:g} s; is its inertia too small?"
        raise InputError(self._model.source, "", cause)

    def measure(self, condition: Condition) -> Array:
        """The `accelerations` of one free step from a condition."""
        before = self.hold(condition)
        loads = self._controls.loads(condition.throttle, condition.airspeed)
        angles = self._controls.angles(condition.commands)
        (self._motion,) = self._server.run([Step(angles, vector3(loads[:3]), vector3(loads[3:]))])
        return accelerations(before, self._motion)

    def trim(self, airspeed: float, altitude: float) -> Condition:
        """Steady straight flight: on the level under power, or else in a glide."""
        aircraft = self._aircraft
        travel = [(e.min, e.max) if e.steers else (0.0, 0.0) for e in aircraft.effectors]
        steers = [effector.steers for effector in aircraft.effectors]
        power = (0.0, 1.0) if aircraft.powered else (_STEEPEST_GLIDE, 0.0)
        lowest, highest = np.array(
            [ALPHA_RANGE, (-MAX_SIDESLIP, MAX_SIDESLIP), (-MAX_BANK, MAX_BANK), power, *travel]
        ).T

        def condition_at(unknowns: Array) -> Condition:
            alpha, beta, roll, power = unknowns[:4].tolist()
            throttle, path = (power, 0.0) if aircraft.powered else (0.0, power)
            commands = tuple((unknowns[4:] * steers).tolist())
            flight = Condition(airspeed, altitude, alpha, beta, alpha + path, roll)
            return replace(flight, commands=commands, throttle=throttle)

        def residual(unknowns: Array) -> Array:
            condition = condition_at(unknowns)
            felt = self.measure(condition) * np.repeat([1, aircraft.chord], 3) / GRAVITY
            felt[:3] += body_to_ned((condition.roll, condition.pitch, 0.0))[2]
            return np.asarray(felt)

        first = np.array([0.03, 0.0, 0.0, 0.5 if aircraft.powered else -0.1, *[0.0] * len(travel)])
        unknowns = solve_trim(residual, first, lowest, highest, tolerance=1e-4)
        left = residual(unknowns)
        if np.linalg.norm(left) > MAX_UNBALANCE:
            cause = "it stalls, or runs out of surface travel"
            if aircraft.powered and -left[0] == np.abs(left).max():
                cause = "its motors give too little thrust"
            raise InputError(
                self._model.source, "", f"cannot be trimmed at {airspeed:g} m/s: {cause}"
            )
        return condition_at(unknowns)

    def coefficients(self, condition: Condition) -> Array:
        """The six of the body axes, with thrust, for the aircraft file's geometry."""
        aircraft, matrix = self._aircraft, self._server.mass_matrix
        loads = matrix @ self.measure(condition)
        loads[3:] += np.cross(condition.rates, matrix[3:, 3:] @ condition.rates)
        force = 0.5 * self._model.density * condition.airspeed**2 * aircraft.wing_area
        return np.asarray(loads / force / (1, 1, 1, aircraft.span, aircraft.chord, aircraft.span))

    def linearise(self, trim: Condition) -> dict[str, Any]:
        """The derivatives about the centre of gravity, as Gazebo's physics shows them."""
        aircraft, names = self._aircraft, self._aircraft.effector_names
        per_rate = 2 * trim.airspeed / np.array([aircraft.span, aircraft.chord, aircraft.span])

        def coefficients(variables: Array) -> Array:
            alpha, beta, _, _, _, *commands = variables.tolist()
            rates = vector3(variables[2:5] * per_rate)
            moved = replace(trim, alpha=alpha, beta=beta, rates=rates, commands=tuple(commands))
            return self.coefficients(moved)

        point = np.array([trim.alpha, trim.beta, 0, 0, 0, *trim.commands])
        # A flap that is up rests on its stop, so it is nudged from just short of that.
        point[5:] = [
            min(max(angle, e.min + _NUDGE), e.max - _NUDGE)
            for angle, e in zip(trim.commands, aircraft.effectors, strict=True)
        ]
        slopes = jacobian(coefficients, point, np.full(len(point), _NUDGE))
        return describe_derivatives(slopes, names) | {"trim": trim.describe(names, trim.commands)}

    def _speeds(self) -> Array:
        """Velocity and rates in body axes, which a jump to a new place leaves as they are."""
        motion = self._motion
        return np.array([*motion.velocity @ body_to_ned(motion.attitude), *motion.rates])


def _through_air(condition: Condition) -> Array:
    alpha, beta = condition.alpha, condition.beta
    along = math.cos(alpha) * math.cos(beta), math.sin(beta), math.sin(alpha) * math.cos(beta)
    return np.multiply(condition.airspeed, along)
