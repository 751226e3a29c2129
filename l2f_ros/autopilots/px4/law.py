"""PX4's fixed-wing attitude and rate controllers (fw_att_control and fw_rate_control).

With k = FW_AIRSPD_TRIM / calibrated airspeed, and e the error in rate:

    output = k^2 (P e + I integral(e) - D d(rate)/dt) + k FF rate command

Up to 1.15, k stops falling at FW_AIRSPD_MAX. 1.13 has no D, and runs at the attitude's rate.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from l2f_ros.autopilots.law import (
    ESTIMATE_ERROR,
    Air,
    EnergyScales,
    GainNames,
    Law,
    Paths,
    PerformanceNames,
    Sampler,
    Values,
    butterworth,
    notch,
)
from l2f_ros.autopilots.px4.mixer import (
    allocator_values,
    effector_mixing,
    knows_mixing,
    surface_shares,
)
from l2f_ros.autopilots.px4.parameters import OPTIONS, RELEASES, control_defaults
from l2f_ros.autopilots.versions import Span
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.filters import clip
from l2f_ros.core.frames import vector3
from l2f_ros.core.parameter_file import INT32
from l2f_ros.core.signals import (
    FRAME_TIME,
    GRAVITY,
    SEA_LEVEL_DENSITY,
    ZERO3,
    Array,
    Response,
    Vector3,
)
from l2f_ros.dynamics.axes import AXES, YAW

_STEEPEST_TURN = math.radians(80)
_LEAST_GAIN = 0.05  # torque per rad/s: an axis with less would need an absurd setpoint
_USUAL = Span(16, 16)
_ROTORCRAFT, _TAILSITTER, _OTHER = "a rotorcraft", "a tailsitter", "not an aircraft"
_VEHICLES: dict[str, dict[float, str]] = {
    "MAV_TYPE": dict.fromkeys((2, 3, 4, 13, 14, 15, 29), _ROTORCRAFT)
    | dict.fromkeys((19, 20, 23), _TAILSITTER)
    | dict.fromkeys((10, 11, 12), _OTHER),
    "CA_AIRFRAME": dict.fromkeys((0, 7, 8, 10, 11, 12), _ROTORCRAFT)
    | {4: _TAILSITTER}
    | dict.fromkeys((5, 6, 13, 14, 15), _OTHER),
    "VT_TYPE": {0: _TAILSITTER},
}
_NO_AIRSPEED_CHECK = 162128  # of CBRK_AIRSPD_CHK, which says up to 1.14 that there is no pitot
# Each notch on the gyros: its switch, frequency and width. One that follows the motors is taken at
# its lowest.
_NOTCHES = (
    ("IMU_GYRO_NF0_FRQ", "IMU_GYRO_NF0_FRQ", "IMU_GYRO_NF0_BW"),
    ("IMU_GYRO_NF1_FRQ", "IMU_GYRO_NF1_FRQ", "IMU_GYRO_NF1_BW"),
    ("IMU_GYRO_DNF_EN", "IMU_GYRO_DNF_MIN", "IMU_GYRO_DNF_BW"),
)
_SETTINGS = (
    "FW_AIRSPD_TRIM", "FW_AIRSPD_STALL", "FW_ARSP_SCALE_EN", "FW_USE_AIRSPD", "FW_ARSP_MODE",
    "FW_RLL_TO_YAW_FF", "IMU_GYRO_RATEMAX", "IMU_INTEG_RATE", "IMU_GYRO_CUTOFF", "IMU_DGYRO_CUTOFF",
    "FW_AIRSPD_MAX",
)  # fmt: skip


class Px4Law(Law):
    """The yaw rate command is that of a coordinated turn at the present bank angle.

    The gain compression of 1.18 only ever lowers the whole output, and is left out.
    """

    name = "PX4"
    releases = RELEASES
    files = (("tuned.params", "qgc"),)
    types = dict.fromkeys(
        (
            *("FW_ARSP_SCALE_EN", "FW_USE_AIRSPD", "FW_ARSP_MODE", "IMU_GYRO_DNF_EN"),
            *("IMU_GYRO_RATEMAX", "IMU_INTEG_RATE"),
        ),
        INT32,
    )
    time_constants = 0.2, 1.0
    most_gain = 10.0
    rudder_mix = "FW_RLL_TO_YAW_FF"
    scaling_speed = "FW_AIRSPD_TRIM"
    full_throttle = 1.0
    climb_ranges = (1.0, 15.0), (1.0, 5.0)

    def __init__(self, span: Span = _USUAL) -> None:
        super().__init__(span)
        self.defaults = control_defaults(self.release)
        self.gains = self._names("R"), self._names("P"), self._names("Y")
        throttle = "FW_THR_TRIM" if "FW_THR_TRIM" in self.defaults else "FW_THR_CRUISE"
        self.performance = PerformanceNames(
            *("FW_AIRSPD_MIN", "FW_AIRSPD_TRIM", "FW_AIRSPD_MAX"),
            *("FW_THR_MIN", throttle, "FW_THR_MAX", "FW_T_CLMB_MAX", "FW_T_SINK_MIN"),
            "FW_P_LIM_MAX",
        )

    def _names(self, axis: str) -> GainNames:
        names = [*(f"FW_{axis}R_{gain}" for gain in ("P", "I", "D", "FF")), f"FW_{axis}_TC"]
        return GainNames._make(name if name in self.defaults else "" for name in names)

    @staticmethod
    def other_vehicle(values: Values) -> tuple[str, str] | None:
        """A tailsitter's axes and gains are turned by 90 degrees."""
        for name, kinds in _VEHICLES.items():
            is_idle = name == "CA_AIRFRAME" and values.get("SYS_CTRL_ALLOC") == 0  # in 1.13
            if values.get(name) in kinds and not is_idle:
                return name, kinds[values[name]]
        if any(name.startswith(("FW_", "VT_", "CA_SV_CS")) for name in values):
            return None
        return next(((name, _ROTORCRAFT) for name in values if name.startswith("MC_")), None)

    def paths(self, axis: int, values: Values, air: Air, s: Response) -> Paths:
        """The derivative acts on the measured rate alone, and the integral a sample late."""
        names, loop = self.gains[axis], Sampler(s, self.loop_rate(values))
        p, i, d, ff = (values[name] if name else 0.0 for name in names[:4])
        scale = airspeed_scale(values, air.equivalent, self.release)
        is_one_loop = self.release <= 13
        on_error = p + i * ((1.0 if is_one_loop else loop.back) / loop.difference)
        slope = loop.difference * loop.low_pass(values["IMU_DGYRO_CUTOFF"])
        gyro = butterworth(s, values["IMU_GYRO_CUTOFF"])
        for settings in _notches(values):
            centre, width = list(settings.values())[-2:]
            gyro = gyro * notch(s, centre, centre / width if width > 0 else 0.0)
        attitude = 1.0 if is_one_loop else Sampler(s, max(values["IMU_INTEG_RATE"], 50.0)).hold
        if axis == YAW:
            gain = -GRAVITY / turn_airspeed(values, air.equivalent)
        else:
            gain = 1 / values[names.time_constant]
        return Paths(
            (scale * on_error + ff) * (scale * loop.hold),
            (on_error + d * slope) * (scale**2 * gyro * loop.hold),
            gain * attitude,
        )

    def loop_rate(self, values: Values) -> float:
        """The rate controller runs on every gyro sample that is published."""
        name = "IMU_INTEG_RATE" if self.release <= 13 else "IMU_GYRO_RATEMAX"
        return max(float(values[name]), 50.0)

    def knows_mixing(self, values: Values) -> bool:
        """A bag holds only the parameters that had been read when it began."""
        return knows_mixing(values)

    def servo_mixing(self, aircraft: Aircraft, values: Values) -> Array:
        """By the control allocator."""
        return effector_mixing(aircraft, values)

    def has_pitot(self, values: Values) -> bool:
        """An ASPD_PRIMARY of 0 chooses the ground speed less the wind."""
        is_fitted = values.get("SYS_HAS_NUM_ASPD", 1) > 0 and values.get("ASPD_PRIMARY", 1) > 0
        is_checked = values.get("CBRK_AIRSPD_CHK") != _NO_AIRSPEED_CHECK
        return bool(_uses_airspeed(values) and is_fitted and is_checked)

    def blind_airspeeds(self, values: Values, equivalent: float) -> tuple[float, ...]:
        """The trim airspeed, and an estimate where PX4 is told to fall back on one."""
        speeds = [float(values["FW_AIRSPD_TRIM"])]
        falls_back = values.get("ASPD_FALLBACK") or values.get("ASPD_FALLBACK_GW")
        if _uses_airspeed(values) and (falls_back or values.get("ASPD_PRIMARY") == 0):
            speeds += [equivalent * (1 - ESTIMATE_ERROR), equivalent * (1 + ESTIMATE_ERROR)]
        return tuple(sorted({min(speeds), max(speeds)}))

    def depends_on(self, values: Values) -> dict[str, float]:
        """With the notches that are on, and the allocator's geometry where it is known."""
        found = {name: values[name] for name in _SETTINGS if name in self.defaults}
        for settings in _notches(values):
            found |= settings
        return found | allocator_values(values)

    def steepest_pitch(self, values: Values) -> float:
        """The limit of the automatic modes."""
        return math.radians(values["FW_P_LIM_MAX"])

    def motor_share(self, axis: int, values: Values) -> float:
        """By the allocator, from CA_ROTORn_PY and its like."""
        return round(1 - float(surface_shares(values)[axis]), 6)

    def compensates_battery(self, values: Values) -> bool:
        """By FW_BAT_SCALE_EN."""
        return bool(values.get("FW_BAT_SCALE_EN"))

    def energy_scales(self, values: Values, density: float) -> EnergyScales:
        """From 1.14 the parameters are those of sea level and of WEIGHT_BASE."""
        thin = math.sqrt(SEA_LEVEL_DENSITY / density)
        base, gross = (values.get(f"WEIGHT_{name}", 0.0) for name in ("BASE", "GROSS"))
        weight = clip(gross / base, 0.5, 2.0) if base > 0 and gross > 0 else 1.0
        if self.release <= 13:
            return EnergyScales(clip(1 + (thin - 1) * values.get("FW_THR_ALT_SCL", 0.0), 1.0, 2.0))
        if self.release == 14:
            return EnergyScales(max(thin, 1.0) * math.sqrt(weight))
        return EnergyScales(max(thin, 1.0), 1 / weight, thin * math.sqrt(weight))

    def remarks(self, values: Values) -> list[str]:
        """Gain compression is on by default in 1.18."""
        remarks = super().remarks(values)
        if values.get("FW_GC_EN", self.span.first >= 18):
            remarks.append(
                "Gain compression (FW_GC_EN) is on. Vibration or an oscillation lowers all of an "
                f"axis's gains, to as little as {values.get('FW_GC_GAIN_MIN', 0.3):.0%}. The "
                "margins and responses are those without it."
            )
        for axis, name in enumerate(AXES):
            if (share := self.motor_share(axis, values)) > 0.05:
                remarks.append(
                    f"PX4 gives {share:.0%} of its {name} output to the motors (CA_ROTORn_PY and "
                    f"_PZ). The {name} gains hold only if it did the same in the flight."
                )
        return remarks


def _notches(values: Values) -> list[dict[str, float]]:
    """The parameters of each notch that is on. The last two are its frequency and its width."""
    chosen = (names for names in _NOTCHES if values.get(names[0], 0) > 0)
    return [{name: values.get(name, OPTIONS[name]) for name in names} for names in chosen]


def _uses_airspeed(values: Values) -> bool:
    return bool(values.get("FW_USE_AIRSPD", 1)) and not values.get("FW_ARSP_MODE")


def control_airspeed(values: Values, airspeed: Any) -> Any:
    """The airspeed that the controllers go by, for a calibrated one or for NaN."""
    measured = np.isfinite(airspeed) & _uses_airspeed(values)
    used = np.where(measured, airspeed, values["FW_AIRSPD_TRIM"])
    return np.maximum(used, max(values["FW_AIRSPD_STALL"], 1.0))


def turn_airspeed(values: Values, airspeed: Any) -> Any:
    """The same for the rate of a coordinated turn."""
    return np.minimum(control_airspeed(values, airspeed), max(values["FW_AIRSPD_MAX"], 1.0))


def airspeed_scale(values: Values, airspeed: Any, release: int = _USUAL.last) -> Any:
    """The k of the law in PX4 1.`release`, at a calibrated airspeed or NaN."""
    if not values["FW_ARSP_SCALE_EN"]:
        return 1.0
    speed = (turn_airspeed if release <= 15 else control_airspeed)(values, airspeed)
    return values["FW_AIRSPD_TRIM"] / speed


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
