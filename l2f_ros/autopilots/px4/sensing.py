"""Building a State from PX4's default topics. Messages are read by field name only."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from transforms3d.euler import mat2euler

from l2f_ros.core.frames import body_to_ned, quaternion_to_attitude, vector3, wrap
from l2f_ros.core.signals import FRAME_TIME, NAN3, SEA_LEVEL_DENSITY, Array, State, Vector3
from l2f_ros.dynamics.atmosphere import standard_density
from l2f_ros.guidance.settings import project

RESET_FADE_TIME = 2.0  # s: time constant with which an estimator reset is let through
_FRAME_NED = 1
_FRAME_BODY = 3
_PITOT_SOURCES = (1, 2, 3)
_YAW = 6
# A tailsitter's wing axes, by columns, in the multicopter's frame in which PX4 reports.
_NOSE_UP = np.array([[0.0, 0.0, 1.0], [0.0, 1.0, 0.0], [-1.0, 0.0, 0.0]])


def measured_airspeed(message: Any) -> float:
    """True airspeed from AirspeedValidated, or NaN if PX4 made it up from wind or throttle."""
    source = getattr(message, "airspeed_source", None)  # v1.17
    if source is None:
        source = message.selected_airspeed_index
    return float(message.true_airspeed_m_s) if source in _PITOT_SOURCES else math.nan


class ResetSmoother:
    """Spreads the steps of PX4's estimator resets over time, so that nothing is jolted.

    It acts on position, velocity and yaw, shape (7,). A step is what a sample with a new reset
    counter differs by from the last sample carried forward.
    """

    def __init__(self) -> None:
        self.resets = 0
        self._counter: int | None = None
        self._last = np.full(7, math.nan)
        self._offset = np.zeros(7)

    def step(self, sample: Array, counter: int, interval: float) -> Array:
        """The sample, `interval` seconds after the last, with what is left of the steps removed."""
        self._offset *= math.exp(-interval / RESET_FADE_TIME)
        if self._counter is not None and counter != self._counter:
            self.resets += 1
            step = sample - self._last
            step[:3] -= interval * self._last[3:_YAW]
            step[_YAW] = wrap(step[_YAW])
            self._offset -= np.where(np.isfinite(step), step, 0.0)
        self._counter, self._last = counter, sample
        return sample + self._offset


class StateBuilder:
    """Collects a frame's messages. Rates and accelerations are averaged over the frame."""

    def __init__(self, effectors: int, origin: tuple[float, float] | None) -> None:
        """`origin` is the latitude and longitude to report position from; None for PX4's own."""
        self.smoother = ResetSmoother()
        self.ground_altitude = math.nan  # of home above mean sea level
        self.home_down = 0.0  # from PX4's origin, where its estimator started
        self.tailsitter = False
        self.navigation_fault = ""
        """What PX4 has lost of its position; empty while it has a fix."""
        self.origin: tuple[float, float, float] | None = None
        """Latitude and longitude of the reported position's zero. Its height is not known."""
        self.position_valid = True
        self._surfaces = (math.nan,) * effectors
        self._origin = origin
        self._shift = (0.0, 0.0) if origin is None else (math.nan, math.nan)
        self._odometry: Any = None
        self._rates: list[list[float]] = []
        self._accelerations: list[list[float]] = []
        self._air: Any = None
        self._has_density = False

    def add_odometry(self, message: Any) -> None:
        """Take a VehicleOdometry."""
        self._odometry = message
        self._rates.append(message.angular_velocity.tolist())

    def add_imu(self, message: Any) -> None:
        """Take a SensorCombined. A clipped accelerometer is no measurement."""
        if not message.accelerometer_clipping:
            self._accelerations.append(message.accelerometer_m_s2.tolist())

    def add_airspeed(self, message: Any) -> None:
        """Take an AirspeedValidated."""
        self._air = message

    def add_local_position(self, message: Any) -> None:
        """Take a VehicleLocalPosition: whether the position holds, and where its origin is."""
        self.position_valid = message.xy_valid  # v_xy_valid is the same test in PX4
        self.navigation_fault = "GPS is lost" if message.dead_reckoning else ""
        if not message.xy_valid:
            self.navigation_fault = "PX4 has no position"
        if message.z_global:
            self.ground_altitude = message.ref_alt - self.home_down
        if message.xy_global and math.isfinite(message.ref_lat + message.ref_lon):
            latitude, longitude = self._origin or (message.ref_lat, message.ref_lon)
            self.origin = latitude, longitude, math.nan
            if self._origin:
                self._shift = project(message.ref_lat, message.ref_lon, self._origin)

    def build(self, frames: int) -> State:
        """The state, `frames` after the last one. What did not arrive since then is NaN."""
        odometry = self._odometry
        attitude = _attitude(odometry)
        sample = np.array(
            [*odometry.position.tolist(), *_velocity(odometry, attitude), attitude[2]]
        )
        if odometry.pose_frame != _FRAME_NED:
            sample[:3] = math.nan
        if not self.position_valid:
            sample[:_YAW] = math.nan
        sample[:3] += (*self._shift, -self.home_down)
        rates, acceleration = _mean(self._rates), _mean(self._accelerations)
        if self.tailsitter:
            attitude = vector3(mat2euler(body_to_ned(attitude) @ _NOSE_UP))
            rates, acceleration = vector3(rates @ _NOSE_UP), vector3(acceleration @ _NOSE_UP)
            sample[_YAW] = attitude[2]
        smooth = self.smoother.step(sample, odometry.reset_counter, frames * FRAME_TIME).tolist()
        state = State(
            position=vector3(smooth[:3]),
            velocity=vector3(smooth[3:_YAW]),
            attitude=(attitude[0], attitude[1], wrap(smooth[_YAW])),
            rates=rates,
            acceleration=acceleration,
            surfaces=self._surfaces,
        )
        if self._air is not None:
            state.airspeed = measured_airspeed(self._air)
            # v1.16 leaves this at 0 unless ASPD_DO_CHECKS has its first-principle check on, and
            # with no pitot it reads the value from outside its list of sensors.
            if math.isfinite(state.airspeed):
                state.throttle = self._air.throttle_filtered or math.nan
            if state.airspeed > 1:
                ratio = self._air.calibrated_airspeed_m_s / state.airspeed
                state.density, self._has_density = SEA_LEVEL_DENSITY * ratio * ratio, True
            elif not self._has_density:
                state.density = float(standard_density(self.ground_altitude - state.position[2]))
        self._rates, self._accelerations, self._air = [], [], None
        return state


def _attitude(odometry: Any) -> Vector3:
    quaternion = odometry.q.tolist()
    return quaternion_to_attitude(quaternion) if 0.9 < math.hypot(*quaternion) < 1.1 else NAN3


def _velocity(odometry: Any, attitude: Vector3) -> Vector3:
    if odometry.velocity_frame == _FRAME_NED:
        return vector3(odometry.velocity.tolist())
    if odometry.velocity_frame == _FRAME_BODY:
        return vector3(body_to_ned(attitude) @ odometry.velocity)
    return NAN3


def _mean(samples: list[list[float]]) -> Vector3:
    finite = [sample for sample in samples[-2:] if math.isfinite(sum(sample))]
    if not finite:
        return NAN3
    return vector3([sum(axis) / len(finite) for axis in zip(*finite, strict=True)])
