"""A conventional autopilot: fixed-gain attitude loops that fly the course on measured values.

It stands for the flight stack that an aircraft already has, and is no part of Learn-to-Fly. Its
gains come from the plant's linearisation, as if its owner had tuned it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.filters import clip, lag, slew
from l2f_ros.core.frames import wrap
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, State, Truth
from l2f_ros.guidance.follower import PathFollower
from l2f_ros.scenario import Scenario

_FASTEST_ATTITUDE_LOOP = 3.5  # rad/s
_MAX_RATE_GAIN = 1.0  # s: more would pass vibration on to the servos of a sluggish aircraft
_COURSE_GAIN = 0.5  # 1/s
_MAX_BANK, _MAX_ROLL_RATE, _MAX_PITCH = 0.7, 0.6, 0.35  # rad, rad/s, rad
_PATH_INTEGRAL_GAIN = 0.25  # 1/s
_SPEED_BY_PITCH = 0.4 / GRAVITY  # rad per m/s
_THROTTLE_GAIN, _THROTTLE_INTEGRAL_TIME = 2.0, 5.0  # per share of cruise speed, and s
_AIRSPEED_FILTER = 0.2  # s


@dataclass(frozen=True)
class PidGains:
    """One axis's law, in rad of stick: angle * error - rate * body rate + integral of the error."""

    angle: float = 0.0
    rate: float = 0.0
    integral: float = 0.0


def tune(
    scenario: Scenario, truth: dict[str, Any], density: float
) -> tuple[PidGains, PidGains, PidGains]:
    """Add what damping the lag allows, and close each attitude loop well below that lag."""
    aircraft, plant, speed = scenario.aircraft, scenario.plant, truth["trim"]["airspeed"]
    slopes, force = truth["derivatives"], 0.5 * density * speed**2 * aircraft.wing_area
    late = plant.delay + plant.servos.lag + plant.sensors.navigation_lag + FRAME_TIME
    lengths = aircraft.span, aircraft.chord, aircraft.span
    scales = force * np.array(lengths) / np.diag(aircraft.inertia.matrix())
    heave = max(-slopes["CZ"]["alpha"] * force / (aircraft.mass * speed), 0.1)
    gains = []
    for axis, (moment, rate) in enumerate((("Cl", "p"), ("Cm", "q"), ("Cn", "r"))):
        row, scale = slopes[moment], float(scales[axis])
        power = scale * float(aircraft.mixer()[axis] @ [row[n] for n in aircraft.effector_names])
        if axis == 0 and aircraft.rolls_by_rudder:
            gains.append(_rudder_gains(aircraft, slopes, float(scales[2]), speed, late))
            continue
        if abs(power) < 1e-6:
            gains.append(PidGains())
            continue
        natural = -scale * row[rate] * lengths[axis] / (2 * speed)
        if axis == 2:
            gains.append(
                PidGains(rate=min(0.2 / late, 1.5, 0.3 * _MAX_RATE_GAIN * abs(power)) / power)
            )
            continue
        added = min(0.5 / late, 5.0, _MAX_RATE_GAIN * abs(power)) + max(-2 * natural, 0.0)
        if axis == 1:
            added += 0.5 * max(scale * row["alpha"], 0.0) / heave
        damping = natural + added
        crossover = min(0.6 / (late + 1 / damping), _FASTEST_ATTITUDE_LOOP)
        stiffness = crossover * damping
        if axis == 1:
            # A stable aircraft resists the elevator, so it needs more, up to what the short
            # period's resonance allows.
            squared = max(heave * damping - scale * row["alpha"], 0.0)
            most = 0.4 * (damping + heave) * math.sqrt(squared)
            stiffness = max(stiffness, min(crossover * squared / heave, most))
        gains.append(
            PidGains(stiffness / power, added / power, 0.2 * crossover * stiffness / power)
        )
    return gains[0], gains[1], gains[2]


def _rudder_gains(
    aircraft: Aircraft, slopes: dict[str, Any], scale: float, speed: float, late: float
) -> PidGains:
    """Of a bank loop that works through sideslip, and so closes well below the Dutch roll."""
    roll, yaw = slopes["Cl"], slopes["Cn"]
    turning = float(aircraft.moments()[2] @ [yaw[name] for name in aircraft.effector_names])
    rate = 2 * speed / aircraft.span * roll["beta"] / roll["p"] * turning / yaw["beta"]
    crossover = 0.25 / (late + 1 / math.sqrt(abs(scale * yaw["beta"])))
    return PidGains(crossover / rate, 0.0, 0.2 * crossover**2 / rate)


class SimulatedAutopilot:
    """Starts trimmed. It holds the last of a reading that stops, and circles without GPS."""

    def __init__(
        self,
        scenario: Scenario,
        gains: tuple[PidGains, PidGains, PidGains],
        start: Truth,
        trim: tuple[tuple[float, ...], float],
    ) -> None:
        self._aircraft, self._gains = scenario.aircraft, gains
        altitude = scenario.guidance.altitude or -start.position[2]
        self._course = scenario.guidance.model_copy(update={"altitude": altitude})
        self._cruise = scenario.guidance.airspeed or scenario.aircraft.speeds.cruise
        self._trim, self._trim_throttle = trim
        self._trim_pitch = start.attitude[1]
        self._state = State(0, start.position, start.velocity, start.attitude, start.rates)
        self._airspeed = self._pitot = self._cruise
        self._has_gps = True
        self.engage()

    def engage(self) -> None:
        """Take over, from trim and from the present attitude."""
        self._follower = PathFollower(self._aircraft, self._course)
        self._integrals = [0.0, 0.0]
        self._path_integral = self._throttle_integral = 0.0
        self.attitude_command = clip(self._state.attitude[0], -_MAX_BANK, _MAX_BANK), 0.0
        """The roll and pitch that it is flying to."""

    def measure(self, state: State) -> None:
        """Take a raw state, whether or not it is flying."""
        names = ("position", "velocity", "attitude", "rates")
        fresh = {n: value for n in names if math.isfinite(sum(value := getattr(state, n)))}
        self._has_gps = "position" in fresh and "velocity" in fresh
        if not self._has_gps and math.isfinite(state.position[2] + state.velocity[2]):
            fresh["position"] = (*self._state.position[:2], state.position[2])
            fresh["velocity"] = (*self._state.velocity[:2], state.velocity[2])
        if math.isfinite(state.airspeed):
            is_believed = state.airspeed > 0.5 * self._aircraft.speeds.min
            self._pitot = state.airspeed if is_believed else self._cruise
        self._airspeed = lag(self._airspeed, self._pitot, _AIRSPEED_FILTER)
        self._state = replace(self._state, frame=state.frame, airspeed=self._airspeed, **fresh)

    def step(self) -> tuple[list[float], float]:
        """The surfaces and the throttle for the newest state."""
        state, speed = self._state, self._airspeed
        guidance = self._follower.step(state)
        v_north, v_east, v_down = state.velocity
        bank = 0.3 * _MAX_BANK
        if self._has_gps:
            error = wrap(guidance.course - math.atan2(v_east, v_north))
            turn = guidance.course_rate + _COURSE_GAIN * error
            bank = math.atan(math.hypot(v_north, v_east) * turn / GRAVITY)
        bank = clip(bank, -_MAX_BANK, _MAX_BANK)
        bank = slew(self.attitude_command[0], bank, _MAX_ROLL_RATE * FRAME_TIME)
        pitch = self._pitch(guidance.flight_path, -v_down / speed)
        self.attitude_command = bank, pitch
        return self._surfaces(bank, pitch), self._throttle(guidance.flight_path)

    def _pitch(self, path: float, flown_path: float) -> float:
        """Speed comes before height, and a glider has only speed."""
        speeds = self._aircraft.speeds
        if self._aircraft.powered:
            slowest = 0.5 * (speeds.min + self._cruise)
            path = min(path, 2 * _SPEED_BY_PITCH * (self._airspeed - slowest))
            error = path - flown_path
        else:
            path = _SPEED_BY_PITCH * (self._airspeed - self._cruise)
            error = 0.4 * path
        integral = self._path_integral + _PATH_INTEGRAL_GAIN * error * FRAME_TIME
        self._path_integral = clip(integral, -0.15, 0.15)
        return self._trim_pitch + clip(path + self._path_integral, -_MAX_PITCH, _MAX_PITCH)

    def _throttle(self, path: float) -> float:
        if not self._aircraft.powered:
            return 0.0
        push = _THROTTLE_GAIN * (1 - self._airspeed / self._cruise)
        wanted = self._trim_throttle + self._throttle_integral + push + path
        if 0 < wanted < 1:
            self._throttle_integral += push * FRAME_TIME / _THROTTLE_INTEGRAL_TIME
        return clip(wanted, 0.0, 1.0)

    def _surfaces(self, bank: float, pitch: float) -> list[float]:
        (roll, flown_pitch, _), (p, q, r) = self._state.attitude, self._state.rates
        turn = GRAVITY * math.tan(clip(roll, -_MAX_BANK, _MAX_BANK)) / self._airspeed
        rates = p, q - turn * math.sin(roll), r - turn * math.cos(roll)
        errors = wrap(bank - roll), (pitch - flown_pitch) * max(math.cos(roll), 0.0), 0.0
        ratio = clip(self._cruise / self._airspeed, 0.5, 1.5)
        sticks = [
            ratio * gains.angle * error - ratio**2 * gains.rate * rate
            for gains, error, rate in zip(self._gains, errors, rates, strict=True)
        ]
        for axis in (0, 1):
            step = self._gains[axis].integral * clip(errors[axis], -0.2, 0.2) * FRAME_TIME
            self._integrals[axis] = clip(self._integrals[axis] + step, -0.25, 0.25)
            sticks[axis] += self._integrals[axis]
        if not any(e.roll for e in self._aircraft.effectors):
            sticks[2] += sticks[0]
        return [
            trim + e.roll * sticks[0] + e.pitch * sticks[1] + e.yaw * sticks[2]
            for trim, e in zip(self._trim, self._aircraft.effectors, strict=True)
        ]
