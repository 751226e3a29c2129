"""An airframe with its servos, linkages, weather and failures, one step at a time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from copy import deepcopy
from itertools import repeat
from operator import truediv
from typing import Any

import numpy as np

from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import FRAME_TIME, Truth
from l2f_ros.scenario import Scenario
from l2f_ros.simulator.body import Body
from l2f_ros.simulator.propeller import slipstream
from l2f_ros.simulator.servos import Drive
from l2f_ros.simulator.timing import STEP, STEPS_PER_FRAME
from l2f_ros.simulator.truth import as_told
from l2f_ros.simulator.wind_tunnel import Condition

_BENDING_DAMPING = 0.04
_SIDES = ("left", "right")


class Physics:
    """Starts over the origin, heading north, in trimmed flight or in `plant.upset`."""

    def __init__(self, scenario: Scenario, body: Body, rigging: np.random.Generator) -> None:
        plant, aircraft = scenario.plant, scenario.aircraft
        self._scenario, self.body, self._failures = scenario, body, plant.failures
        airspeed = plant.airspeed or scenario.guidance.airspeed or aircraft.speeds.cruise
        altitude = scenario.start_altitude(airspeed)
        deflections, self.throttle = body.trim(airspeed, altitude)
        """The throttle command that is in force."""
        self._linkages = _Linkages(scenario, body)
        self._gains = self._trim_gains = self._linkages.gains()
        self.linkages = tuple(self._gains)
        """Each surface's deflection for a radian at its horn, at the start."""
        servos = plant.servos
        errors = (servos.trim_error * rigging.choice([-1, 1], len(deflections))).tolist()
        self._drives = [
            Drive(servos, effector.min, effector.max, deflection / gain, error)
            for effector, deflection, gain, error in zip(
                aircraft.effectors, deflections, self._gains, errors, strict=True
            )
        ]
        self.trim = tuple(drive.target for drive in self._drives)
        """The surface commands that hold the start."""
        if upset := plant.upset:
            speed = airspeed if upset.airspeed is None else upset.airspeed
            angles = upset.alpha, upset.beta, upset.pitch, upset.roll
            body.throw(Condition(speed, altitude, *angles, upset.rates))
        self._jammed = _jammed_effector(scenario)
        stop = plant.failures.motor_stop
        self._motor_stop = math.inf if stop is None else stop
        self._bending = plant.sensors.bending
        self._bending_step = math.tau * plant.sensors.bending_frequency * STEP
        self._bend = [0.0, 0.0]
        self.bending_rates = [0.0, 0.0]
        """What the bending mode adds to p and q where the gyros are."""
        self._truth: dict[str, Any] = {}
        self.steps = 0

    @property
    def motor_runs(self) -> bool:
        """Whether there is a motor, and it has not failed."""
        return self._scenario.aircraft.powered and self.steps * STEP < self._motor_stop

    def command(self, surfaces: Sequence[float], throttle: float) -> None:
        """Give the servos and the motor new commands, from the next step on."""
        for drive, angle in zip(self._drives, surfaces, strict=False):
            drive.command(angle)
        self.throttle = throttle

    def advance(self, last_step: int) -> None:
        """Fly on until `steps` is `last_step`."""
        while self.steps < last_step:
            into_frame = self.steps % STEPS_PER_FRAME
            if self._linkages.vary and not into_frame:
                self._gains = self._linkages.gains()
            end = min(last_step, self.steps - into_frame + STEPS_PER_FRAME)
            self._fly(range(self.steps, end))
            self.steps = end

    def motion(self) -> tuple[list[float], float]:
        """The true values in the order of `sensors.ERRORS`, and the air density."""
        values, density = self.body.motion(self.steps / STEPS_PER_FRAME * FRAME_TIME)
        values[18:] = map(truediv, values[18:], self._gains)
        return values, density

    def describe(self) -> dict[str, Any]:
        """The linearisation at the start, as the controller can know it, and the wind."""
        self._truth = self._truth or as_told(self.body, self._scenario, self._trim_gains)
        return deepcopy(self._truth) | {"wind": [*self.body.wind, 0.0]}

    def _fly(self, steps: range) -> None:
        """Steps within one frame, under one command. Nothing feeds back into the servos."""
        paths = list(map(Drive.run, self._drives, repeat(steps), self._gains))
        failures = self._failures
        if failures.jam is not None:
            index, share = self._jammed
            stuck = failures.jam_angle * self._gains[index]
            paths[index] = [
                free + share * (stuck - free) if step * STEP >= failures.jam else free
                for step, free in zip(steps, paths[index], strict=True)
            ]
        throttle = self.throttle if self.steps * STEP < self._motor_stop else 0.0
        self.body.fly(steps, paths, throttle, self._flex if self._bending else None)

    def _flex(self, turning: Sequence[float]) -> None:
        """A lightly damped mode, driven as the rigid body is, by a semi-implicit step."""
        omega, bend, rates = self._bending_step, self._bend, self.bending_rates
        for axis in (0, 1):
            drive = self._bending * turning[axis] * STEP
            rates[axis] += drive - omega * (bend[axis] + 2 * _BENDING_DAMPING * rates[axis])
            bend[axis] += omega * rates[axis]


def truth_of(frame: int, values: Sequence[float]) -> Truth:
    """The first twelve of the values that `Physics.motion` gives."""
    north, east, down, v_north, v_east, v_down, roll, pitch, yaw, p, q, r = values[:12]
    velocity = v_north, v_east, v_down
    return Truth(frame, (north, east, down), velocity, (roll, pitch, yaw), (p, q, r))


class _Linkages:
    """Each surface's effective deflection for a radian at its horn."""

    def __init__(self, scenario: Scenario, body: Body) -> None:
        plant, aircraft = scenario.plant, scenario.aircraft
        servos = plant.servos
        self._rigid = [
            -servos.linkage if name in servos.reversed else servos.linkage
            for name in aircraft.effector_names
        ]
        self._on_tail = [not e.roll and bool(e.pitch or e.yaw) for e in aircraft.effectors]
        self._compliance = servos.blowback / (1 - servos.blowback) / aircraft.speeds.cruise**2
        self._body, self._span = body, aircraft.span
        self._wash = plant.propeller if aircraft.powered else 0.0
        self.vary = bool(servos.blowback or self._wash)

    def gains(self) -> list[float]:
        """At the present airspeed and thrust."""
        held = 1 / (1 + self._compliance * self._body.airspeed() ** 2)
        washed = held
        if self._wash:
            washed *= slipstream(self._body.thrust_area(), self._span, self._wash)
        return [
            gain * (washed if on_tail else held)
            for gain, on_tail in zip(self._rigid, self._on_tail, strict=True)
        ]


def _jammed_effector(scenario: Scenario) -> tuple[int, float]:
    """Its index, and the share of it that sticks: all of an elevon, or one half of a pair."""
    failures, effectors = scenario.plant.failures, scenario.aircraft.effectors
    names = scenario.aircraft.effector_names
    name = failures.jam_effector or names[0]
    if name not in names:
        cause = f"the aircraft has no effector '{name}'; it has {', '.join(names)}"
        raise InputError(scenario.name, "plant.failures.jam_effector", cause)
    effector = effectors[names.index(name)]
    is_single = effector.yaw or (effector.roll and effector.pitch) or name.startswith(_SIDES)
    usual = 1.0 if is_single else 0.5
    return names.index(name), usual if failures.jam_share is None else failures.jam_share
