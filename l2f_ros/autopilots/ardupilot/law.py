"""ArduPlane 4's roll and pitch controllers and its yaw damper.

With k = SCALING_SPEED / equivalent airspeed, the rate command low-passed at FLTT, and e the error
in rate low-passed at FLTE, an output of which 45 degrees is full is:

    k^2 (P e + I integral(e) + D de/dt) + f FF rate command + (k^2 + f) D_FF d(rate command)/dt

Here f = k * equivalent / true airspeed. D_FF came with 4.5, and is counted at both scales.
"""

from __future__ import annotations

import math
from typing import Any, ClassVar

import numpy as np

from l2f_ros.autopilots.ardupilot.mixer import effector_mixing, mixed_axes, throw_ratios
from l2f_ros.autopilots.ardupilot.parameters import (
    LAST_OLD_NAMES,
    OLD_NAMES,
    OPTIONS,
    RELEASES,
    control_defaults,
)
from l2f_ros.autopilots.law import (
    ESTIMATE_ERROR,
    Air,
    GainNames,
    Law,
    Paths,
    PerformanceNames,
    Sampler,
    Values,
    butterworth,
    notch,
)
from l2f_ros.autopilots.versions import Span
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.parameter_file import INT8, INT16, INT32
from l2f_ros.core.signals import GRAVITY, Array, Response
from l2f_ros.dynamics.axes import AXES, YAW

_FULL_OUTPUT = math.radians(45)
_WASHOUT = 0.996008  # the pole of the yaw damper's high-pass, per loop
_PREFIXES = ("RLL", "PTCH")
_NEWEST = Span(7, 7)
_VEHICLES = {
    "ATC_RAT_RLL_P": "ArduCopter or ArduSub",
    "ATC_STR_RAT_P": "ArduRover",
    "CRUISE_THROTTLE": "ArduRover",
    "FRAME_CLASS": "ArduCopter or ArduRover",  # a quadplane's is Q_FRAME_CLASS
    "PITCH2SRV_P": "an antenna tracker",
}
_GYRO_NOTCHES = ("INS_NOTCH", "INS_HNTCH", "INS_HNTC2", "INS_HNTC3", "INS_HNTC4")
_GYRO_NOTCH = {"ENABLE": 1.0, "FREQ": 80.0, "BW": 40.0, "ATT": 40.0}
_LOOP_NOTCH = {"TYPE": 1.0, "NOTCH_FREQ": 0.0, "NOTCH_Q": 2.0, "NOTCH_ATT": 40.0}
_HARMONICS = 16
_UNEVEN = 1.1
_SETTINGS = ("SCALING_SPEED", "SCHED_LOOP_RATE", "INS_GYRO_FILTER", "KFF_RDDRMIX")


def _names(prefix: str) -> GainNames:
    rate = (f"{prefix}_RATE_{gain}" for gain in ("P", "I", "D", "FF"))
    return GainNames._make([*rate, f"{prefix}2SRV_TCONST"])


class ArduPlaneLaw(Law):
    """The slew limiter (SMAX) only ever lowers P and D, and is left out."""

    name = "ArduPlane"
    releases = RELEASES
    files = ("tuned.param", "mission_planner"), ("tuned.params", "qgc")
    types: ClassVar = {
        **dict.fromkeys(("THR_MIN", "TRIM_THROTTLE", "THR_MAX", "TECS_PITCH_MAX"), INT8),
        **{f"{prefix}_RATE_N{x}F": INT8 for prefix in _PREFIXES for x in "TE"},
        **{f"FILT{number}_TYPE": INT8 for number in range(1, 9)},
        **{f"{prefix}_ENABLE": INT8 for prefix in _GYRO_NOTCHES},
        **dict.fromkeys(("AIRSPEED_MIN", "AIRSPEED_MAX", "ARSPD_FBW_MIN", "ARSPD_FBW_MAX"), INT16),
        **dict.fromkeys(("SCHED_LOOP_RATE", "INS_GYRO_FILTER", "MIXING_OFFSET"), INT16),
        "LIM_PITCH_MAX": INT16,
        "TRIM_ARSPD_CM": INT32,
    }
    time_constants = 0.2, 1.0  # its autotune goes below the documented 0.4 from level 7
    most_gain = 3.0
    rudder_mix = "KFF_RDDRMIX"
    scaling_speed = "SCALING_SPEED"
    full_throttle = 100.0
    climb_ranges = (0.1, 20.0), (0.1, 10.0)

    def __init__(self, span: Span = _NEWEST) -> None:
        super().__init__(span)
        self.defaults = control_defaults(self.release)
        self.gains = _names("RLL"), _names("PTCH"), GainNames("YAW2SRV_DAMP")
        names = (
            *("AIRSPEED_MIN", "AIRSPEED_CRUISE", "AIRSPEED_MAX"),
            *("THR_MIN", "TRIM_THROTTLE", "THR_MAX", "TECS_CLMB_MAX", "TECS_SINK_MIN"),
            "PTCH_LIM_MAX_DEG",
        )
        old = OLD_NAMES if self.release <= LAST_OLD_NAMES else {}
        own, counts = zip(*(old.get(name, (name, 1.0)) for name in names), strict=True)
        self.performance = PerformanceNames._make(own)
        self.airspeed_unit, self._pitch_unit = 1 / counts[1], 1 / counts[-1]

    @staticmethod
    def other_vehicle(values: Values) -> tuple[str, str] | None:
        """By a name that only another of ArduPilot's vehicles has."""
        return next((each for each in _VEHICLES.items() if each[0] in values), None)

    def paths(self, axis: int, values: Values, air: Air, s: Response) -> Paths:
        """The derivative acts on the error, so on the filtered command too."""
        loop, scale = Sampler(s, self.loop_rate(values)), self._scale(values, air)
        gyro, output = _gyro_filters(values, s), loop.hold / _FULL_OUTPUT
        if axis == YAW:
            washout = (1 - loop.back) / (1 - _WASHOUT * loop.back)
            shape = washout * (1 + values["YAW2SRV_INT"] / loop.difference) * output
            damper = values["YAW2SRV_DAMP"] * (scale**2 * shape)
            speed = np.maximum(air.equivalent, max(self.airspeeds(values)[0], 1.0))
            return Paths(damper, damper * gyro, -values["YAW2SRV_RLL"] * GRAVITY / speed)
        p, i, d, ff, time_constant = (values[name] for name in self.gains[axis])
        prefix = f"{_PREFIXES[axis]}_RATE_"
        target, error, slope = (loop.low_pass(values[f"{prefix}FLT{x}"]) for x in "TED")
        target = target * _loop_notch(values, f"{prefix}NTF", loop)
        error = error * _loop_notch(values, f"{prefix}NEF", loop)
        pid = p + i / loop.difference + d * (slope * loop.difference)
        on_error = pid * (scale**2 * error * output)
        linear = scale * air.equivalent / air.true
        ahead = ff * (linear * output)
        if lead := values.get(f"{prefix}D_FF"):
            ahead = ahead + (scale**2 + linear) * (lead * loop.difference * output)
        return Paths((on_error + ahead) * target, on_error * gyro, 1 / time_constant)

    def _scale(self, values: Values, air: Air) -> Any:
        speed, (slowest, _, fastest) = values["SCALING_SPEED"], self.airspeeds(values)
        if self.release <= 2:
            least, most = 0.5 * slowest / speed, 1.5 * fastest / speed
        else:
            least, most = speed / (2 * max(fastest, 1.0)), speed / (0.7 * max(slowest, 5.0))
        return np.clip(speed / air.equivalent, min(0.5, least), max(2.0, most))

    def loop_rate(self, values: Values) -> float:
        """The main loop's, which is never under 50 Hz."""
        return max(float(values["SCHED_LOOP_RATE"]), 50.0)

    def knows_mixing(self, values: Values) -> bool:
        """One gain serves every mixer."""
        return "MIXING_GAIN" in values

    def servo_mixing(self, aircraft: Aircraft, values: Values) -> Array:
        """Elevons and V-tails get MIXING_GAIN of each of their axes, shifted by MIXING_OFFSET."""
        return effector_mixing(aircraft, values)

    def has_pitot(self, values: Values) -> bool:
        """One whose type is 0 hides its other parameters."""
        pitots = ("ARSPD", "ARSPD2")
        if not any(f"{pitot}_{name}" in values for pitot in pitots for name in ("TYPE", "USE")):
            return bool(values.get("ARSPD_ENABLE", 1))
        return bool(values.get("ARSPD_ENABLE", 1)) and any(
            values.get(f"{pitot}_TYPE", 1) and values.get(f"{pitot}_USE") == 1 for pitot in pitots
        )

    def blind_airspeeds(self, values: Values, equivalent: float) -> tuple[float, ...]:
        """The ground velocity less the estimated wind. It goes by the throttle only when GPS is
        lost as well, which is left out."""
        return equivalent * (1 - ESTIMATE_ERROR), equivalent * (1 + ESTIMATE_ERROR)

    def depends_on(self, values: Values) -> dict[str, float]:
        """With the notches that are on, and the mixer's gain unless no servo is seen to use it."""
        names = [*_SETTINGS, "YAW2SRV_INT", "YAW2SRV_RLL"]
        names += [
            f"{axis}_RATE_{x}" for axis in _PREFIXES for x in ("FLTT", "FLTE", "FLTD", "D_FF")
        ]
        if mixed_axes(values) or "SERVO1_FUNCTION" not in values:
            names += ["MIXING_GAIN", "MIXING_OFFSET"]
        found = {name: values[name] for name in names if name in self.defaults}
        for prefix in _GYRO_NOTCHES:
            found |= _gyro_notch(values, prefix)
        for name in (f"{axis}_RATE_N{x}F" for axis in _PREFIXES for x in "TE"):
            if settings := _chosen_filter(values, name):
                found |= {name: values[name]} | settings
        return found

    def steepest_pitch(self, values: Values) -> float:
        """TECS has a limit of its own, unless that is 0."""
        limit = values[self.performance.most_pitch] * self._pitch_unit
        return math.radians(min(values["TECS_PITCH_MAX"] or limit, limit))

    def compensates_battery(self, values: Values) -> bool:
        """Between two voltages."""
        return bool(0 < values.get("FWD_BAT_VOLT_MIN", 0) < values.get("FWD_BAT_VOLT_MAX", 0))

    def output_slopes(self, axis: int, values: Values) -> tuple[float, float]:
        """A full output goes from the trim to the end on either side, however far that is."""
        return throw_ratios(axis, values)

    def remarks(self, values: Values) -> list[str]:
        """A trim that is far from the middle changes the loop's gain with the side."""
        remarks = super().remarks(values)
        for axis, name in enumerate(AXES):
            if (most := self.output_slopes(axis, values)[1]) > _UNEVEN:
                remarks.append(
                    f"The {name} servos' SERVOn_TRIM is off the middle of their range, so the "
                    f"gain is {most - 1:.0%} higher to one side, and as much lower to the other. "
                    "Centre them by their linkages."
                )
        return remarks

    def obstacle(self, axis: int, values: Values) -> str:
        """Feedback of side force is not modelled, nor a notch whose settings are not given."""
        if values.get("Q_ENABLE") and values.get("Q_TAILSIT_ENABLE") == 2:
            return "Q_TAILSIT_ENABLE is 2, so the multicopter's controllers fly it throughout"
        if axis == YAW:
            slips = values["YAW2SRV_SLIP"] and values["YAW2SRV_INT"]
            return "YAW2SRV_SLIP is in use, and the design does not model it" if slips else ""
        for name in (f"{_PREFIXES[axis]}_RATE_N{x}F" for x in "TE"):
            if values.get(name) and f"FILT{values[name]:g}_TYPE" not in values:
                return f"{name} chooses a notch, and the FILT{values[name]:g}_* are not given"
        return ""


def option_names(values: Values) -> list[str]:
    """What the law reads besides its defaults, given the parameters that have been read."""
    names = list(OPTIONS)
    for prefix in _GYRO_NOTCHES:
        if settings := _gyro_notch(values, prefix):
            names += [*settings, f"{prefix}_HMNCS", f"{prefix}_FM_RAT"]
    for name in (f"{axis}_RATE_N{x}F" for axis in _PREFIXES for x in "TE"):
        if values.get(name):
            names += [f"FILT{values[name]:g}_{field}" for field in _LOOP_NOTCH]
    return names


def _settings(values: Values, prefix: str, defaults: dict[str, float]) -> dict[str, float]:
    """A filter's parameters, or none if the first, which is its switch, is off."""
    names = {f"{prefix}_{name}": usual for name, usual in defaults.items()}
    is_on = values.get(next(iter(names))) == 1
    return {name: values.get(name, usual) for name, usual in names.items()} if is_on else {}


def _gyro_notch(values: Values, prefix: str) -> dict[str, float]:
    return _settings(values, prefix, _GYRO_NOTCH)


def _chosen_filter(values: Values, name: str) -> dict[str, float]:
    return _settings(values, f"FILT{values.get(name, 0):g}", _LOOP_NOTCH)


def _loop_notch(values: Values, name: str, loop: Sampler) -> Any:
    if not (settings := _chosen_filter(values, name)):
        return 1.0
    _, centre, quality, attenuation = settings.values()
    return loop.notch(centre, quality, _depth(attenuation))


def _depth(attenuation: float) -> float:
    return float(10 ** (-max(attenuation, 0.0) / 20))


def _gyro_filters(values: Values, s: Response) -> Any:
    """A notch that follows the motor is taken at its lowest, where it lags most."""
    response = butterworth(s, values["INS_GYRO_FILTER"])
    for prefix in _GYRO_NOTCHES:
        if not (settings := _gyro_notch(values, prefix)):
            continue
        _, centre, width, attenuation = settings.values()
        if not 0 < width < 2 * centre:
            continue
        ratio = centre / (centre - width / 2)
        lowest = centre * min(values.get(f"{prefix}_FM_RAT", 1.0), 1.0)
        harmonics = int(values.get(f"{prefix}_HMNCS", 1))
        for number in (n + 1 for n in range(_HARMONICS) if harmonics >> n & 1):
            response = response * notch(
                s, number * lowest, ratio / (ratio**2 - 1), _depth(attenuation)
            )
    return response
