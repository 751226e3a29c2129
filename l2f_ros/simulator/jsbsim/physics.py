"""An airframe with its servos, linkages, weather and failures, one JSBSim step at a time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from copy import deepcopy
from itertools import repeat
from operator import truediv
from typing import Any

import numpy as np

from l2f_ros.core.errors import InputError
from l2f_ros.core.frames import wrap
from l2f_ros.core.signals import FRAME_TIME, Truth
from l2f_ros.scenario import Scenario
from l2f_ros.simulator.jsbsim.airframe import Airframe
from l2f_ros.simulator.jsbsim.engine import FOOT, SLUG, getter
from l2f_ros.simulator.jsbsim.propeller import Slipstream
from l2f_ros.simulator.jsbsim.rig import Condition, set_motion
from l2f_ros.simulator.jsbsim.truth import as_told
from l2f_ros.simulator.jsbsim.weather import Air
from l2f_ros.simulator.servos import Drive
from l2f_ros.simulator.timing import STEP, STEPS_PER_FRAME

_ADAMS_BASHFORTH_2 = 3
_BENDING_DAMPING = 0.04
_SIDES = ("left", "right")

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


class Physics:
    """Starts over the origin, heading north, in trimmed flight or in `plant.upset`.

    JSBSim flies in the moving air mass, and the steady wind is added to its position and
    velocity. That is exact, and lets any trim hold in any wind.
    """

    def __init__(
        self,
        scenario: Scenario,
        airframe: Airframe,
        weather: np.random.Generator,
        rigging: np.random.Generator,
    ) -> None:
        plant, aircraft = scenario.plant, scenario.aircraft
        self._scenario, self._airframe, self._failures = scenario, airframe, plant.failures
        fdm = airframe.fdm
        airspeed = plant.airspeed or scenario.guidance.airspeed or aircraft.speeds.cruise
        altitude = plant.altitude or scenario.guidance.altitude or max(100.0, 6 * airspeed)
        deflections, self.throttle = airframe.trim(airspeed, altitude)
        """The throttle command that is in force."""
        for quantity in ("rate", "position"):
            fdm[f"simulation/integrator/{quantity}/rotational"] = _ADAMS_BASHFORTH_2
        self.air = Air(fdm, plant.weather, weather)
        self._linkages = _Linkages(scenario, fdm)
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
            set_motion(fdm, Condition(speed, altitude, *angles, upset.rates))
        self._jammed = _jammed_effector(scenario)
        stop = plant.failures.motor_stop
        self._motor_stop = math.inf if stop is None else stop
        self._readers = [getter(fdm, name) for name in _MOTION]
        self._turning = [getter(fdm, f"accelerations/{axis}dot-rad_sec2") for axis in "pqr"]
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
            if not into_frame:
                self.air.follow_heading()
                if self._linkages.vary:
                    self._gains = self._linkages.gains()
            end = min(last_step, self.steps - into_frame + STEPS_PER_FRAME)
            self._fly(range(self.steps, end))
            self.steps = end

    def motion(self) -> tuple[list[float], float]:
        """The true values in the order of `sensors.ERRORS`, and the air density."""
        v = [read() for read in self._readers]
        time, (wind_north, wind_east) = self.steps / STEPS_PER_FRAME * FRAME_TIME, self.air.wind
        per_mass = FOOT / v[18]
        values = [v[0] * FOOT + wind_north * time, v[1] * FOOT + wind_east * time, -v[2] * FOOT]
        values += (v[3] * FOOT + wind_north, v[4] * FOOT + wind_east, v[5] * FOOT)
        values += (v[6], v[7], wrap(v[8]), v[9], v[10], v[11])
        values += (v[12] * per_mass, v[13] * per_mass, v[14] * per_mass, v[15] * FOOT, v[16], v[17])
        values += map(truediv, self._airframe.deflections(), self._gains)
        return values, v[19] * SLUG / FOOT**3

    def angular_acceleration(self) -> list[float]:
        """The rates of change of p, q and r."""
        return [read() for read in self._turning]

    def describe(self) -> dict[str, Any]:
        """The linearisation at the start, as the controller can know it, and the wind."""
        self._truth = self._truth or as_told(self._airframe, self._scenario, self._trim_gains)
        return deepcopy(self._truth) | {"wind": [*self.air.wind, 0.0]}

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
        actuate, mirror = self._airframe.actuate, self.air.mirror_side_gust
        run, bends = self._airframe.fdm.run, self._bending
        for step, deflections in enumerate(zip(*paths, strict=False), steps.start):
            actuate(deflections, throttle, step * STEP)
            mirror()
            run()
            if bends:
                self._flex()

    def _flex(self) -> None:
        """A lightly damped mode, driven as the rigid body is, by a semi-implicit step."""
        omega, bend, rates = self._bending_step, self._bend, self.bending_rates
        for axis in (0, 1):
            drive = self._bending * self._turning[axis]() * STEP
            rates[axis] += drive - omega * (bend[axis] + 2 * _BENDING_DAMPING * rates[axis])
            bend[axis] += omega * rates[axis]


def truth_of(frame: int, values: Sequence[float]) -> Truth:
    """The first twelve of the values that `Physics.motion` gives."""
    north, east, down, v_north, v_east, v_down, roll, pitch, yaw, p, q, r = values[:12]
    velocity = v_north, v_east, v_down
    return Truth(frame, (north, east, down), velocity, (roll, pitch, yaw), (p, q, r))


class _Linkages:
    """Each surface's effective deflection for a radian at its horn."""

    def __init__(self, scenario: Scenario, fdm: Any) -> None:
        plant, aircraft = scenario.plant, scenario.aircraft
        servos = plant.servos
        self._rigid = [
            -servos.linkage if name in servos.reversed else servos.linkage
            for name in aircraft.effector_names
        ]
        self._on_tail = [not e.roll and bool(e.pitch or e.yaw) for e in aircraft.effectors]
        cruise = aircraft.speeds.cruise / FOOT
        self._compliance = servos.blowback / (1 - servos.blowback) / cruise**2
        self._airspeed = getter(fdm, "velocities/vt-fps")
        is_washed = plant.propeller and aircraft.powered
        self._slipstream = Slipstream(fdm, plant.propeller) if is_washed else None
        self.vary = bool(servos.blowback or is_washed)

    def gains(self) -> list[float]:
        """At the present airspeed and thrust."""
        held = 1 / (1 + self._compliance * self._airspeed() ** 2)
        washed = held * self._slipstream.gain() if self._slipstream else held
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
