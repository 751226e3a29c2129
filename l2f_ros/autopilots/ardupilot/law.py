"""ArduPlane 4's roll and pitch controllers and its yaw damper.

With k = SCALING_SPEED / equivalent airspeed, the rate command low-passed at FLTT, and e the error
in rate low-passed at FLTE, an output of which 45 degrees is full is:

    k^2 (P e + I integral(e) + D de/dt) + k (FF + D_FF d/dt) rate command * equivalent / true speed
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from l2f_ros.autopilots.ardupilot.mixer import effector_mixing
from l2f_ros.autopilots.ardupilot.parameters import CONTROL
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
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import GRAVITY, Array, Response
from l2f_ros.dynamics.axes import YAW

_FULL_OUTPUT = math.radians(45)
_WASHOUT = 0.996008  # the pole of the yaw damper's high-pass, per loop
_PREFIXES = ("RLL", "PTCH")


def _names(prefix: str) -> GainNames:
    rate = (f"{prefix}_RATE_{gain}" for gain in ("P", "I", "D", "FF"))
    return GainNames._make([*rate, f"{prefix}2SRV_TCONST"])


class ArduPlaneLaw(Law):
    """The slew limiter (SMAX) only ever lowers P and D, and is left out."""

    name = "ArduPlane"
    file = "tuned.param", "mission_planner"
    gains = _names("RLL"), _names("PTCH"), GainNames("YAW2SRV_DAMP")
    defaults = CONTROL
    time_constants = 0.4, 1.0
    most_gain = 3.0
    rudder_mix = "KFF_RDDRMIX"
    scaling_speed = "SCALING_SPEED"
    performance = PerformanceNames(
        *("AIRSPEED_MIN", "AIRSPEED_CRUISE", "AIRSPEED_MAX"),
        *("THR_MIN", "TRIM_THROTTLE", "THR_MAX", "TECS_CLMB_MAX", "TECS_SINK_MIN"),
        "PTCH_LIM_MAX_DEG",
    )
    full_throttle = 100.0
    climb_ranges = (0.1, 20.0), (0.1, 10.0)

    def paths(self, axis: int, values: Values, air: Air, s: Response) -> Paths:
        """The derivative acts on the error, so on the filtered command too."""
        loop, scale = Sampler(s, self.loop_rate(values)), _scale(values, air)
        gyro, output = butterworth(s, values["INS_GYRO_FILTER"]), loop.hold / _FULL_OUTPUT
        if axis == YAW:
            washout = (1 - loop.back) / (1 - _WASHOUT * loop.back)
            shape = washout * (1 + values["YAW2SRV_INT"] / loop.difference) * output
            damper = values["YAW2SRV_DAMP"] * (scale**2 * shape)
            return Paths(damper, damper * gyro, -values["YAW2SRV_RLL"] * GRAVITY / air.equivalent)
        p, i, d, ff, time_constant = (values[name] for name in self.gains[axis])
        prefix = f"{_PREFIXES[axis]}_RATE_"
        target, error, slope = (loop.low_pass(values[f"{prefix}FLT{x}"]) for x in "TED")
        pid = p + i / loop.difference + d * (slope * loop.difference)
        on_error = pid * (scale**2 * error * output)
        ahead = (ff + values[f"{prefix}D_FF"] * loop.difference) * output
        forward = (on_error + ahead * (scale * air.equivalent / air.true)) * target
        return Paths(forward, on_error * gyro, 1 / time_constant)

    def loop_rate(self, values: Values) -> float:
        """The main loop's, which is never under 50 Hz."""
        return max(float(values["SCHED_LOOP_RATE"]), 50.0)

    def knows_mixing(self, values: Values) -> bool:
        """One gain serves every mixer."""
        return "MIXING_GAIN" in values

    def servo_mixing(self, aircraft: Aircraft, values: Values) -> Array:
        """Elevons and V-tails get MIXING_GAIN of each of their axes, shifted by MIXING_OFFSET."""
        return effector_mixing(aircraft, values)

    def obstacle(self, axis: int, values: Values) -> str:
        """Feedback of side force is not modelled."""
        slips = axis == YAW and values["YAW2SRV_SLIP"] and values["YAW2SRV_INT"]
        return "YAW2SRV_SLIP is in use, and the design does not model it" if slips else ""


def _scale(values: Values, air: Air) -> Any:
    speed = values["SCALING_SPEED"]
    least = min(0.5, speed / (2 * max(values["AIRSPEED_MAX"], 1.0)))
    most = max(2.0, speed / (0.7 * max(values["AIRSPEED_MIN"], 5.0)))
    return np.clip(speed / air.equivalent, least, most)
