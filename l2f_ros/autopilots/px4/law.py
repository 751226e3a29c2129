"""PX4 v1.16's fixed-wing attitude and rate controllers (fw_att_control and fw_rate_control).

With k = FW_AIRSPD_TRIM / calibrated airspeed, and e the error in rate:

    output = k^2 (P e + I integral(e) - D d(rate)/dt) + k FF rate command
"""

from __future__ import annotations

from typing import ClassVar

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
    whole_travel,
)
from l2f_ros.autopilots.px4.mixer import mixer_of
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import GRAVITY, Array, Response
from l2f_ros.dynamics.axes import YAW

_MOST_SURFACES = 8


def _names(axis: str, time_constant: str = "") -> GainNames:
    return GainNames._make(
        [*(f"FW_{axis}R_{gain}" for gain in ("P", "I", "D", "FF")), time_constant]
    )


class Px4Law(Law):
    """The yaw rate command is that of a coordinated turn at the present bank angle."""

    name = "PX4"
    file = "tuned.params", "qgc"
    gains = _names("R", "FW_R_TC"), _names("P", "FW_P_TC"), _names("Y")
    defaults: ClassVar[dict[str, float]] = {
        **dict(zip(gains[0], (0.05, 0.1, 0.0, 0.5, 0.4), strict=True)),
        **dict(zip(gains[1], (0.08, 0.1, 0.0, 0.5, 0.4), strict=True)),
        **dict(zip(gains[2], (0.05, 0.1, 0.0, 0.3), strict=False)),
        "FW_RLL_TO_YAW_FF": 0.0,
        "FW_AIRSPD_STALL": 7.0,
        "FW_AIRSPD_MIN": 10.0,
        "FW_AIRSPD_TRIM": 15.0,
        "FW_AIRSPD_MAX": 20.0,
        "FW_ARSP_SCALE_EN": 1.0,
        "FW_USE_AIRSPD": 1.0,
        "FW_THR_MIN": 0.0,
        "FW_THR_TRIM": 0.6,
        "FW_THR_MAX": 1.0,
        "FW_T_CLMB_MAX": 5.0,
        "FW_T_SINK_MIN": 2.0,
        "FW_P_LIM_MAX": 30.0,
        "IMU_GYRO_CUTOFF": 40.0,
        "IMU_DGYRO_CUTOFF": 30.0,
        "IMU_GYRO_RATEMAX": 400.0,
        "IMU_INTEG_RATE": 200.0,
    }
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
        scale = 1.0
        if values["FW_ARSP_SCALE_EN"] and values["FW_USE_AIRSPD"]:
            scale = values["FW_AIRSPD_TRIM"] / np.maximum(air.equivalent, values["FW_AIRSPD_STALL"])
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
        count = values.get("CA_SV_CS_COUNT", 0)
        surfaces = range(int(count) if 0 < count <= _MOST_SURFACES else 0)
        torques = {f"CA_SV_CS{index}_TRQ_{axis}" for index in surfaces for axis in "RPY"}
        return bool(torques) and {"CA_AIRFRAME", *torques} <= values.keys()

    def servo_mixing(self, aircraft: Aircraft, values: Values) -> Array:
        """The allocator inverts the CA_SV_CSn_TRQ_* matrix, and does not normalise a plane's."""
        airframe = mixer_of(values)
        if airframe is None or not self.knows_mixing(values):
            return whole_travel(aircraft)
        outputs = np.linalg.pinv(np.array([surface.effect for surface in airframe.surfaces]).T)
        return np.array(
            [
                np.mean([outputs[s.channel] * s.sign * s.travel for s in servos] or [[0] * 3], 0)
                for servos in airframe.servos(aircraft)
            ]
        )
