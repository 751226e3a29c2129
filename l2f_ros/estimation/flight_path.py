"""Flight path reconstruction: airspeed, flow angles, wind and the sensors' errors."""

from __future__ import annotations

import math
from collections import deque

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.filters import clip, slew
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, ZERO3, State, Vector3
from l2f_ros.dynamics.kinematics import Rotation, air_velocity, to_body, to_world
from l2f_ros.dynamics.wing import lift_slope
from l2f_ros.estimation.compass import CompassCheck
from l2f_ros.estimation.pitot import PitotTest
from l2f_ros.estimation.settings import EstimatorSettings
from l2f_ros.estimation.wind_filter import (
    ALPHA_ERROR,
    BETA_ERROR,
    GUESS_ERROR,
    GUST_LENGTHS,
    GUST_VARIANCES,
    SCALE,
    TILT,
    WIND_ALOFT,
    WindFilter,
)
from l2f_ros.estimation.wing_vane import WingVane

_SLOW_TIME = 0.2  # s between steps of the wind filter
_SPEED_TIME = 0.3  # s in which the airspeed follows the pitot
_ESTIMATE_TIME = 1.5  # s in which, without one, it follows the wind filter
_SPEED_RANGE = 4.0  # standard errors of a guessed airspeed, from the file's least to its greatest
_OTHERS_WIND = 0.15  # of the cruise speed: the standard error of an autopilot's wind
_UNAIDED_DRIFT = 0.3  # m/s^2, of an airspeed that only the IMU carries
_BANDWIDTH = 1.5  # rad/s: slower motion comes from the ground velocity, which is late
_BIAS_GAIN = 0.15  # 1/s^2, from the velocity's error
_FIRST_VARIANCE = 0.02**2  # of each flow angle
_ZERO_LIFT_ANGLE = -0.03
_SIGNIFICANT = 2.0  # sigmas from 1 at which the pitot's scale begins to be applied
_KNOWN_SCALE = 0.045  # its sigma must be below this, which takes a good part of a turn
_SCALE_RATE = 0.003  # 1/s: faster, and a new scale would look like a jump in the trim
_INNOVATION_FRAMES = 10  # surfaces this old have not reacted to the gust or noise at hand
_ALPHA_GUSTS = 2 * GUST_VARIANCES[2] / GUST_LENGTHS[2]
_BETA_GUSTS = 2 * GUST_VARIANCES[1] / GUST_LENGTHS[1]


class FlightPathFilter:
    """A multirate filter. The IMU carries the air velocity from frame to frame, and the pitot and
    the two forces correct it. Five times a second the result is set against the ground velocity,
    and the errors that this shows are fed back.

    In a frame call `advance`, `take_airspeed`, `take_angles` and `close_triangle`, in that order.
    """

    def __init__(self, aircraft: Aircraft, settings: EstimatorSettings) -> None:
        self._aircraft = aircraft
        slope, (_, pitch, yaw) = lift_slope(aircraft), aircraft.moments()
        # After the slope, the normal force has q, the side force p and r; both have the surfaces.
        lifts = (-0.25 * pitch / max(abs(pitch).sum(), 1.0)).tolist()
        sides = (-0.15 * yaw / max(abs(yaw).sum(), 1.0)).tolist()
        sigmas = [0.1 if e.roll or e.yaw else 0.25 for e in aircraft.effectors]
        self.normal = WingVane(
            (slope, 5.0, *lifts), (0.15 * slope, 2.5, *sigmas), (0.5 * slope, 10 * slope)
        )
        self.normal.zero = -_ZERO_LIFT_ANGLE * slope
        self.side = WingVane(
            (-0.5 if yaw.any() else -0.3, 0.0, 0.0, *sides),
            (0.25, 0.1, 0.2, *[0.1] * len(lifts)),
            (-3.0, -0.15),
        )
        self.wind_filter = WindFilter(settings.wind_time, settings.pitot_error)
        self.pitot = PitotTest(self.wind_filter, settings.pitot_false_alarms)
        self.pitot_scale = 1.0
        """What a reading is divided by: 1, until the flight has shown that it should not be."""
        self.scale_error = settings.pitot_error
        """The relative standard error of `pitot_scale`."""
        self.accelerometer_bias = ZERO3
        self.restart()

    @property
    def alpha(self) -> float:
        """The angle of attack, in the IMU's axes."""
        return self.normal.angle

    @property
    def beta(self) -> float:
        """The sideslip."""
        return self.side.angle

    def restart(self) -> None:
        """Start on another stretch of flight, keeping what is known of the aircraft."""
        self.wind: Vector3 = ZERO3
        self.wind_filter.restart()
        self.pitot.restart()
        self.speed_error = 1.0
        """The relative standard error of `speed`, were there no pitot."""
        self.guess_scale = 1.0
        """An airspeed that started from a guess, over what the turns since have made of it."""
        self.guessed = False
        """Whether the airspeed started from a guess."""
        self._guess = self._earlier_scale = 1.0
        self._without_pitot = self._has_others_wind = False
        self.stop()

    def stop(self) -> None:
        """The aircraft is not flying, or the frames have a gap."""
        self.started = False
        self.speed = self.normal.angle = self.side.angle = 0.0

    def guess(self, velocity: Vector3, matrix: Rotation, wind: Vector3) -> float:
        """The airspeed, when no pitot has told it: the aircraft flies within its file's speeds."""
        speeds = self._aircraft.speeds
        self.wind_filter.allow_wind(WIND_ALOFT * speeds.cruise)
        self.take_wind(wind)
        path = to_world(matrix, air_velocity(1.0, self.alpha, self.beta))
        error = (speeds.max - speeds.min) / _SPEED_RANGE
        speed = self.wind_filter.guess(speeds.cruise, error, velocity, path)
        self._guess, self._earlier_scale = max(speed, speeds.min), self.guess_scale
        self.guessed = True
        return max(speed, 0.0)

    def take_wind(self, wind: Vector3) -> None:
        """Take an autopilot's wind, once: from then on it rests on the same data as this one."""
        cruise = self._aircraft.speeds.cruise
        if not self._has_others_wind and math.hypot(wind[0], wind[1]) < cruise:
            self._has_others_wind = True
            self.wind_filter.take_wind(wind, _OTHERS_WIND * cruise)

    def start(self, state: State) -> None:
        """Begin in steady flight at the state's airspeed, with no sideslip."""
        self.started, self.speed = True, state.airspeed
        weight = GRAVITY * self._per_acceleration(state)
        alpha = clip((weight - self.normal.zero) / self.normal.slope, -0.1, 0.2)
        self.normal.start(alpha, _FIRST_VARIANCE)
        self.side.start(0.0, _FIRST_VARIANCE)
        self._mean_angles = (alpha, 0.0)
        self._velocity, self._compass = state.velocity, CompassCheck()
        self._surfaces = deque([state.surfaces], _INNOVATION_FRAMES)
        self._slopes = ZERO3
        self._turns = self.turned = (0.0, 0.0)
        """The running sums of what the aircraft's own motion has done to alpha and beta."""
        self._clock, self._target, self._has_reading = _SLOW_TIME, self.speed, False

    def advance(self, state: State, matrix: Rotation, has_velocity: bool, time: float) -> None:
        """Carry the air velocity over `time` by the IMU: dv/dt = f + g - omega x v."""
        if self._compass.correcting(matrix, state.rates, time):
            if self.guessed:
                self.wind_filter.restart()  # with no pitot, all of the wind rests on the heading
            self.wind_filter.doubt()
            self.pitot.restart()  # its verdict rested on that heading
        ax, ay, az = self._acceleration(state, matrix, has_velocity, time)
        p, q, r = state.rates
        alpha, beta, speed = self.normal.angle, self.side.angle, max(self.speed, 1.0)
        sa, ca, sb, cb = math.sin(alpha), math.cos(alpha), math.sin(beta), math.cos(beta)
        forward = ax * ca + az * sa
        old_speed, old_alpha, old_beta = self._slopes
        self._slopes = new_speed, new_alpha, new_beta = (
            forward * cb + ay * sb,
            q + ((az * ca - ax * sa) / speed - sb * (p * ca + r * sa)) / cb,
            p * sa - r * ca + (ay * cb - forward * sb) / speed,
        )
        half = time / 2
        self.speed = max(self.speed + (old_speed + new_speed) * half, 0.0)
        self._target += (old_speed + new_speed) * half
        self._turns = (old_alpha + new_alpha) * half, (old_beta + new_beta) * half
        self.turned = self.turned[0] + self._turns[0], self.turned[1] + self._turns[1]

    def take_airspeed(self, reading: float, time: float) -> None:
        """Follow a pitot reading, or with NaN the last one or the wind filter."""
        if reading == reading:
            self._has_reading, self._target = True, reading / self.pitot_scale
        self.speed += (self._target - self.speed) * min(time / _SPEED_TIME, 1.0)

    def take_angles(
        self, state: State, vanes: tuple[float, float], on_wing: bool, time: float
    ) -> None:
        """Correct alpha and beta by a vane, or with NaN by the force if it is `on_wing`."""
        speed, per_acceleration = max(self.speed, 1.0), self._per_acceleration(state)
        (_, ay, az), (p, q, r), surfaces = state.acceleration, state.rates, state.surfaces
        self._surfaces.append(surfaces)
        instruments = state.test_inputs if any(state.test_inputs) else self._surfaces[0]
        chord, span = self._aircraft.chord / (2 * speed), self._aircraft.span / (2 * speed)
        gusts = self.wind_filter.turbulence * time / speed
        self._normal_force = -az * per_acceleration
        for axis, vane, force, others, roughness in (
            (0, self.normal, self._normal_force, (q * chord, *surfaces), _ALPHA_GUSTS),
            (1, self.side, ay * per_acceleration, (p * span, r * span, *surfaces), _BETA_GUSTS),
        ):
            if vanes[axis] == vanes[axis]:
                vane.follow(vanes[axis], force, others)
            elif on_wing:
                vane.step(self._turns[axis], gusts * roughness, force, others, instruments)
            else:
                vane.coast(self._turns[axis], self._mean_angles[axis], min(time, 1.0))

    def close_triangle(
        self, matrix: Rotation, has_velocity: bool, sensors: tuple[bool, bool, bool], time: float
    ) -> None:
        """When it is due, step the wind filter and feed its errors back. `sensors` says which of
        airspeed, alpha and beta are measured."""
        self._clock += time
        if self._clock < _SLOW_TIME - FRAME_TIME / 2:
            return
        has_pitot, has_alpha, has_beta = sensors
        reading = self.speed * self.pitot_scale if self._has_reading and has_pitot else math.nan
        time, self._clock, self._has_reading = self._clock, 0.0, False
        if not has_velocity:
            drift = _UNAIDED_DRIFT * time / max(self.speed, 1.0) * (not has_pitot)
            self.speed_error = min(self.speed_error + drift, 1.0)
            return
        wind, velocity = self.wind_filter, self._velocity
        # A tilted accelerometer takes a share of the normal force for side force.
        beta_per_tilt = 0.0 if has_beta else -self._normal_force / self.side.slope
        wind.predict(self.speed, velocity[2], time)
        wind.correct(velocity, matrix, (reading, self.alpha, self.beta), beta_per_tilt)
        x = wind.state.tolist()
        if not has_alpha:
            self.normal.shift(-x[ALPHA_ERROR])
            wind.state[ALPHA_ERROR] = 0.0
        if not has_beta:
            self.side.shift(-x[BETA_ERROR] - beta_per_tilt * x[TILT])
            wind.state[BETA_ERROR] = -beta_per_tilt * x[TILT]
        if not has_pitot:
            estimate = wind.airspeed(velocity) * x[SCALE] / self.pitot_scale
            share = min(time / _ESTIMATE_TIME, 1.0)
            self._target += (estimate - self._target) * share
            first = self._earlier_scale / clip(1 - x[GUESS_ERROR] / self._guess, 0.5, 2.0)
            self.guess_scale += (first - self.guess_scale) * share
            if self.pitot.failed and not self._without_pitot:  # its last readings were wrong too
                self.speed = self._target = estimate
        self._without_pitot = self.pitot.failed
        self.speed_error = min(wind.airspeed_error(velocity) / max(self.speed, 1.0), 1.0)
        self._mean_angles, self.wind = (
            wind.mean_angles(velocity, matrix),
            wind.wind(self.pitot_scale),
        )
        error, sigma = x[SCALE] - 1, math.sqrt(max(wind.covariance.item(SCALE, SCALE), 1e-12))
        scale = 1 + error * clip(abs(error) / sigma - _SIGNIFICANT, 0.0, 1.0) * (
            sigma < _KNOWN_SCALE
        )
        self.pitot_scale = slew(self.pitot_scale, scale, _SCALE_RATE * time)
        self.scale_error = math.hypot(sigma, x[SCALE] - self.pitot_scale) / self.pitot_scale

    def _acceleration(
        self, state: State, matrix: Rotation, has_velocity: bool, time: float
    ) -> Vector3:
        """f + g in body axes, less the bias and the slow part of the vibration."""
        fx, fy, fz = state.acceleration
        bx, by, bz = self.accelerometer_bias
        ax = fx - bx + GRAVITY * matrix[6]
        ay = fy - by + GRAVITY * matrix[7]
        az = fz - bz + GRAVITY * matrix[8]
        north, east, down = state.velocity
        dn, de, dd = to_world(matrix, (ax, ay, az))
        old = self._velocity
        error = north - old[0] - dn * time, east - old[1] - de * time, down - old[2] - dd * time
        keep = 1 - _BANDWIDTH * time
        if not has_velocity or keep < 0 or math.hypot(*error) > 0.2 * self.speed:
            self._velocity = state.velocity  # a reset of the sensor is not worth following
            return ax, ay, az
        self._velocity = north - keep * error[0], east - keep * error[1], down - keep * error[2]
        x, y, z = to_body(matrix, error)
        share = _BIAS_GAIN * time
        self.accelerometer_bias = bx - share * x, by - share * y, bz - share * z
        return ax + _BANDWIDTH * x, ay + _BANDWIDTH * y, az + _BANDWIDTH * z

    def _per_acceleration(self, state: State) -> float:
        """m / (qbar S): the force coefficient of unit specific force."""
        pressure = max(0.5 * state.density * self.speed * self.speed, 1.0)
        return self._aircraft.mass / (pressure * self._aircraft.wing_area)
