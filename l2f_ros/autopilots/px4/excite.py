"""Excite on PX4: the test inputs ride on Offboard setpoints, and PX4's own loops fly.

PX4 has no input at which to add a deflection. So each test input becomes the change of setpoint
that its rate controller turns into that deflection. An attitude setpoint cannot move the rudder,
so an aircraft that has one gets rate setpoints, from PX4's attitude law with PX4's gains.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from l2f_ros.autopilots.px4.outputs import OutputMap
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.filters import clip
from l2f_ros.core.frames import attitude_to_quaternion
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, Vector3

TUNING = {  # with PX4's defaults
    "FW_R_TC": 0.4,
    "FW_P_TC": 0.4,
    "FW_R_RMAX": 70.0,
    "FW_P_RMAX_POS": 60.0,
    "FW_P_RMAX_NEG": 60.0,
    "FW_Y_RMAX": 50.0,
    "FW_RR_FF": 0.5,
    "FW_RR_P": 0.05,
    "FW_RR_I": 0.1,
    "FW_PR_FF": 0.5,
    "FW_PR_P": 0.08,
    "FW_PR_I": 0.1,
    "FW_YR_FF": 0.3,
    "FW_YR_P": 0.05,
    "FW_YR_I": 0.1,
    "FW_AIRSPD_STALL": 7.0,
    "FW_AIRSPD_TRIM": 15.0,
    "FW_AIRSPD_MAX": 20.0,
    "FW_ARSP_SCALE_EN": 1.0,
    "FW_USE_AIRSPD": 1.0,
    "FW_ACRO_YAW_EN": 0.0,
}
_AXES = ("FW_RR", "FW_PR", "FW_YR")
_MOST_LEAD = 0.25  # rad, which bounds what a step in the command can do
_LEAST_GAIN = 0.05  # torque per rad/s: an axis with less would need an absurd setpoint


def has_rudder(aircraft: Aircraft) -> bool:
    """Whether any effector serves yaw."""
    return any(effector.yaw for effector in aircraft.effectors)


def setpoint_topic(aircraft: Aircraft) -> str:
    """The topic on which this aircraft is excited."""
    return "vehicle_rates_setpoint" if has_rudder(aircraft) else "vehicle_attitude_setpoint"


class Setpoints:
    """Makes one frame's setpoint. `flag` is its field in OffboardControlMode."""

    def __init__(self, aircraft: Aircraft, outputs: OutputMap) -> None:
        assert outputs.airframe is not None
        surfaces, values = outputs.airframe.surfaces, outputs.airframe.values
        self.topic = setpoint_topic(aircraft)
        self.flag = "body_rate" if has_rudder(aircraft) else "attitude"
        self._tuning = {name: values.get(name, default) for name, default in TUNING.items()}
        self._torques = np.array(  # (effectors, 3): PX4's normalised torque per rad
            [
                sum(np.array(surfaces[s.channel].effect) * s.sign / s.travel for s in group)
                for group in outputs.groups
            ]
        )
        self.restart()

    def restart(self) -> None:
        """Forget the last engagement."""
        self._integrals = [0.0, 0.0, 0.0]
        self._last: Vector3 | None = None

    def obstacle(self) -> str:
        """Why PX4 would not follow these setpoints; empty if it would."""
        if self.flag == "body_rate" and not self._tuning["FW_ACRO_YAW_EN"]:
            return "Excite needs FW_ACRO_YAW_EN 1"
        return ""

    def fields(
        self,
        command: Vector3,
        thrust: float,
        tests: Sequence[float],
        attitude: Vector3,
        airspeed: float,
    ) -> dict[str, Any]:
        """The message for a roll and pitch `command`, at a calibrated `airspeed` or NaN."""
        tuning = self._tuning
        if not (tuning["FW_USE_AIRSPD"] and math.isfinite(airspeed)):
            airspeed = tuning["FW_AIRSPD_TRIM"]
        airspeed = max(airspeed, tuning["FW_AIRSPD_STALL"], 1.0)
        added = self._test_rates(tests, airspeed)
        command = self._lead(command)
        fields: dict[str, Any] = {"thrust_body": [thrust, 0.0, 0.0]}
        if self.flag == "attitude":
            roll = command[0] + added[0] * tuning["FW_R_TC"]
            pitch = command[1] + added[1] * tuning["FW_P_TC"]
            return fields | {"q_d": attitude_to_quaternion((roll, pitch, attitude[2]))}
        rates = self._attitude_law(command, attitude, min(airspeed, tuning["FW_AIRSPD_MAX"]))
        totals = [float(rate + test) for rate, test in zip(rates, added, strict=True)]
        return fields | dict(zip(("roll", "pitch", "yaw"), totals, strict=True))

    def _lead(self, command: Vector3) -> Vector3:
        """PX4 follows a time constant behind, so it is given the command that far ahead."""
        last, self._last = self._last or command, command
        roll, pitch = (
            now + clip((now - before) / FRAME_TIME * self._tuning[name], -_MOST_LEAD, _MOST_LEAD)
            for now, before, name in zip(command, last, ("FW_R_TC", "FW_P_TC"), strict=False)
        )
        return roll, pitch, 0.0

    def _test_rates(self, tests: Sequence[float], airspeed: float) -> list[float]:
        """Solve torque = (s FF + s^2 P) r + s^2 I integral(r) for the rate r on each axis."""
        tuning, rates = self._tuning, []
        scale = tuning["FW_AIRSPD_TRIM"] / airspeed if tuning["FW_ARSP_SCALE_EN"] else 1.0
        torques = (np.asarray(tests) @ self._torques).tolist() if any(tests) else [0.0] * 3
        for axis, (name, torque) in enumerate(zip(_AXES, torques, strict=True)):
            gain = max(tuning[f"{name}_FF"] / scale + tuning[f"{name}_P"], _LEAST_GAIN)
            integral_gain = tuning[f"{name}_I"] * FRAME_TIME
            rates.append((torque / scale**2 - self._integrals[axis]) / (gain + integral_gain))
            self._integrals[axis] += integral_gain * rates[axis]
        return rates

    def _attitude_law(self, command: Vector3, attitude: Vector3, airspeed: float) -> Vector3:
        """Errors over their time constants and a coordinated turn, as limited body rates."""
        tuning, (roll, pitch, _) = self._tuning, attitude
        rolling = (command[0] - roll) / tuning["FW_R_TC"]
        pitching = (command[1] - pitch) / tuning["FW_P_TC"]
        bank = clip(roll, -abs(command[0]), abs(command[0]))
        turning = GRAVITY * math.tan(bank) * math.cos(pitch) / airspeed
        p = rolling - math.sin(pitch) * turning
        q = math.cos(roll) * pitching + math.cos(pitch) * math.sin(roll) * turning
        r = -math.sin(roll) * pitching + math.cos(pitch) * math.cos(roll) * turning
        most_p, down, up, most_r = (
            math.radians(tuning[name])
            for name in ("FW_R_RMAX", "FW_P_RMAX_NEG", "FW_P_RMAX_POS", "FW_Y_RMAX")
        )
        return clip(p, -most_p, most_p), clip(q, -down, up), clip(r, -most_r, most_r)
