"""PX4 v1.16's fixed-wing attitude and rate controllers (fw_att_control and fw_rate_control).

With k = FW_AIRSPD_TRIM / calibrated airspeed, and e the error in rate:

    output = k^2 (P e + I integral(e) - D d(rate)/dt) + k FF rate command
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from l2f_ros.autopilots.law import (
    Air,
    GainNames,
    Law,
    Paths,
    PerformanceNames,
    Sampler,
    Values,
    butterworth,
)
from l2f_ros.autopilots.px4.mixer import effector_mixing, knows_mixing
from l2f_ros.autopilots.px4.parameters import CONTROL
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.filters import clip
from l2f_ros.core.frames import vector3
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, ZERO3, Array, Response, Vector3
from l2f_ros.dynamics.axes import YAW

_STEEPEST_TURN = math.radians(80)
_LEAST_GAIN = 0.05  # torque per rad/s: an axis with less would need an absurd setpoint


def _names(axis: str, time_constant: str = "") -> GainNames:
    return GainNames._make(
        [*(f"FW_{axis}R_{gain}" for gain in ("P", "I", "D", "FF")), time_constant]
    )


class Px4Law(Law):
    """The yaw rate command is that of a coordinated turn at the present bank angle."""

    name = "PX4"
    file = "tuned.params", "qgc"
    gains = _names("R", "FW_R_TC"), _names("P", "FW_P_TC"), _names("Y")
    defaults = CONTROL
    time_constants = 0.2, 1.0
    most_gain = 10.0
    rudder_mix = "FW_RLL_TO_YAW_FF"
    scaling_speed = "FW_AIRSPD_TRIM"
    performance = PerformanceNames(
        *("FW_AIRSPD_MIN", "FW_AIRSPD_TRIM", "FW_AIRSPD_MAX"),
        *("FW_THR_MIN", "FW_THR_TRIM", "FW_THR_MAX", "FW_T_CLMB_MAX", "FW_T_SINK_MIN"),
        "FW_P_LIM_MAX",
    )
    full_throttle = 1.0
    climb_ranges = (1.0, 15.0), (1.0, 5.0)

    def paths(self, axis: int, values: Values, air: Air, s: Response) -> Paths:
        """The derivative acts on the measured rate alone, and the integral a sample late."""
        names, loop = self.gains[axis], Sampler(s, self.loop_rate(values))
        p, i, d, ff = (values[name] for name in names[:4])
        scale = airspeed_scale(values, air.equivalent)
        on_error = p + i * (loop.back / loop.difference)
        slope = loop.difference * loop.low_pass(values["IMU_DGYRO_CUTOFF"])
        gyro = butterworth(s, values["IMU_GYRO_CUTOFF"])
        attitude = Sampler(s, max(values["IMU_INTEG_RATE"], 50.0)).hold
        gain = -GRAVITY / air.equivalent if axis == YAW else 1 / values[names.time_constant]
        return Paths(
            (scale * on_error + ff) * (scale * loop.hold),
            (on_error + d * slope) * (scale**2 * gyro * loop.hold),
            gain * attitude,
        )

    def loop_rate(self, values: Values) -> float:
        """The rate controller runs on every gyro sample that is published."""
        return max(float(values["IMU_GYRO_RATEMAX"]), 50.0)

    def knows_mixing(self, values: Values) -> bool:
        """A bag holds only the parameters that had been read when it began."""
        return knows_mixing(values)

    def servo_mixing(self, aircraft: Aircraft, values: Values) -> Array:
        """By the control allocator."""
        return effector_mixing(aircraft, values)


def control_airspeed(values: Values, airspeed: Any) -> Any:
    """The airspeed that the controllers go by, for a calibrated one or for NaN."""
    measured = np.isfinite(airspeed) & bool(values["FW_USE_AIRSPD"])
    used = np.where(measured, airspeed, values["FW_AIRSPD_TRIM"])
    return np.maximum(used, max(values["FW_AIRSPD_STALL"], 1.0))


def airspeed_scale(values: Values, airspeed: Any) -> Any:
    """The k of the law, at a calibrated airspeed or NaN."""
    if not values["FW_ARSP_SCALE_EN"]:
        return 1.0
    return values["FW_AIRSPD_TRIM"] / control_airspeed(values, airspeed)


def rate_setpoints(
    values: Values, command: Sequence[float], attitude: Vector3, airspeed: float
) -> Vector3:
    """Roll and pitch errors over their time constants and a coordinated turn, as body rates."""
    roll, pitch, _ = attitude
    rolling = (command[0] - roll) / values["FW_R_TC"]
    pitching = (command[1] - pitch) / values["FW_P_TC"]
    bank = min(abs(command[0]), _STEEPEST_TURN)
    turning = GRAVITY * math.tan(clip(roll, -bank, bank)) * math.cos(pitch) / airspeed
    p = rolling - math.sin(pitch) * turning
    q = math.cos(roll) * pitching + math.cos(pitch) * math.sin(roll) * turning
    r = -math.sin(roll) * pitching + math.cos(pitch) * math.cos(roll) * turning
    most_p, down, up, most_r = (
        math.radians(values[name])
        for name in ("FW_R_RMAX", "FW_P_RMAX_NEG", "FW_P_RMAX_POS", "FW_Y_RMAX")
    )
    return clip(p, -most_p, most_p), clip(q, -down, up), clip(r, -most_r, most_r)


class RateLoop:
    """The rate controller a frame at a time, without D. One loop runs forwards or backwards."""

    def __init__(self, values: Values, trim: Vector3 = ZERO3) -> None:
        self._gains = [
            [values[f"FW_{axis}R_{name}"] for name in ("P", "I", "FF", "IMAX")] for axis in "RPY"
        ]
        self._trim = trim
        self._integrals = [0.0, 0.0, 0.0]

    def torques(self, setpoints: Vector3, rates: Vector3, scale: float) -> Vector3:
        """From -1 to 1. An integrator does not push a saturated one further."""
        torques = []
        for axis, (p, i, ff, limit) in enumerate(self._gains):
            error, integral = setpoints[axis] - rates[axis], self._integrals[axis]
            torque = scale**2 * (p * error + integral + self._trim[axis])
            torque += scale * ff * setpoints[axis]
            if abs(torque) < 1 or torque * error < 0:
                self._integrals[axis] = clip(integral + i * error * FRAME_TIME, -limit, limit)
            torques.append(clip(torque, -1.0, 1.0))
        return vector3(torques)

    def setpoints(self, torques: Sequence[float], scale: float) -> list[float]:
        """What to add to the setpoints to add these torques, before the aircraft answers."""
        rates = []
        for axis, (p, i, ff, _) in enumerate(self._gains):
            gain, integral_gain = max(ff / scale + p, _LEAST_GAIN), i * FRAME_TIME
            rates.append(
                (torques[axis] / scale**2 - self._integrals[axis]) / (gain + integral_gain)
            )
            self._integrals[axis] += integral_gain * rates[axis]
        return rates
