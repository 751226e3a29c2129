"""Excite on PX4: the test inputs ride on Offboard setpoints, and PX4's own loops fly.

PX4 has no input at which to add a deflection. So each test input becomes the change of setpoint
that its rate controller turns into that deflection. An attitude setpoint cannot move the rudder,
so an aircraft that has one gets rate setpoints, from PX4's attitude law with PX4's gains.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from l2f_ros.autopilots.px4.law import RateLoop, airspeed_scale, rate_setpoints, turn_airspeed
from l2f_ros.autopilots.px4.mixer import surface_shares
from l2f_ros.autopilots.px4.outputs import OutputMap
from l2f_ros.autopilots.px4.parameters import DEFAULTS, RELEASES
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.filters import clip
from l2f_ros.core.frames import attitude_to_quaternion
from l2f_ros.core.signals import FRAME_TIME, ZERO3, Vector3

_MOST_LEAD = 0.25  # rad, which bounds what a step in the command can do
_OFFBOARD_YAW = 17  # the release from which the rudder always follows a rate setpoint in Offboard
_LEAST_SHARE = 0.8  # of a torque, that the surfaces must get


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
        torques, values = np.linalg.pinv(outputs.airframe.allocation).T, outputs.airframe.values
        self.topic = setpoint_topic(aircraft)
        self.flag = "body_rate" if has_rudder(aircraft) else "attitude"
        self._values = {**DEFAULTS, **values}
        self._releases = RELEASES.likely(values)
        self._torques = np.array(  # (effectors, 3): PX4's normalised torque per rad
            [
                sum((torques[s.channel] * s.sign / s.travel for s in group), np.zeros(3))
                for group in outputs.groups
            ]
        )
        self.restart()

    def restart(self) -> None:
        """Forget the last engagement."""
        self._loop = RateLoop(self._values)
        self._last: Vector3 | None = None

    @property
    def ignores_rudder(self) -> bool:
        """Whether PX4 would drop the yaw rate, as it does by default before 1.17."""
        is_on = self._values["FW_ACRO_YAW_EN"] or self._releases.first >= _OFFBOARD_YAW
        return self.flag == "body_rate" and not is_on

    @property
    def swings_motors(self) -> bool:
        """Whether a test input would turn the aircraft mostly by its motors. That could be
        violent, and their effect would be taken for the surface's."""
        return bool(surface_shares(self._values).min() < _LEAST_SHARE)

    def obstacle(self) -> str:
        """Why these setpoints would not give the test inputs; empty if they would."""
        if self.swings_motors:
            return "Excite needs CA_ROTORn_PY and _PZ 0"
        return "Excite needs FW_ACRO_YAW_EN 1" if self.ignores_rudder else ""

    def fields(
        self,
        command: Vector3,
        thrust: float,
        tests: Sequence[float],
        attitude: Vector3,
        airspeed: float,
    ) -> dict[str, Any]:
        """The message for a roll and pitch `command`, at a calibrated `airspeed` or NaN."""
        values = self._values
        torques = (np.asarray(tests) @ self._torques).tolist() if any(tests) else ZERO3
        scale = float(airspeed_scale(values, airspeed, self._releases.last))
        added = self._loop.setpoints(torques, scale)
        command = self._lead(command)
        fields: dict[str, Any] = {"thrust_body": [thrust, 0.0, 0.0]}
        if self.flag == "attitude":
            roll = command[0] + added[0] * values["FW_R_TC"]
            pitch = command[1] + added[1] * values["FW_P_TC"]
            return fields | {"q_d": attitude_to_quaternion((roll, pitch, attitude[2]))}
        speed = float(turn_airspeed(values, airspeed))
        rates = rate_setpoints(values, command, attitude, speed)
        totals = [float(rate + test) for rate, test in zip(rates, added, strict=True)]
        return fields | dict(zip(("roll", "pitch", "yaw"), totals, strict=True))

    def _lead(self, command: Vector3) -> Vector3:
        """PX4 follows a time constant behind, so it is given the command that far ahead."""
        last, self._last = self._last or command, command
        roll, pitch = (
            now + clip((now - before) / FRAME_TIME * self._values[name], -_MOST_LEAD, _MOST_LEAD)
            for now, before, name in zip(command, last, ("FW_R_TC", "FW_P_TC"), strict=False)
        )
        return roll, pitch, 0.0
