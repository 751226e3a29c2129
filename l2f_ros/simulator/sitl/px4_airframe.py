"""PX4's airframe file for a simulated aircraft. Every gain stays at the firmware's default."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.airframe_estimates import SAFE_OVER_STALL
from l2f_ros.core.errors import InputError
from l2f_ros.simulator.sitl.plant import ROLES, loiter_radius, servo_of

AUTOSTART = 22000
"""The first number that PX4 leaves to its users."""

_MOST_SURFACES = 8
_TYPES = {
    "aileron": 15,
    "elevator": 3,
    "rudder": 4,
    "left elevon": 5,
    "right elevon": 6,
    "left V-tail": 7,
    "right V-tail": 8,
    "fixed": 12,
}


def require_few_surfaces(aircraft: Aircraft, source: str) -> None:
    """Refuse more effectors than PX4 has servos."""
    if len(aircraft.effectors) > _MOST_SURFACES:
        cause = f"PX4 drives at most {_MOST_SURFACES}, not {len(aircraft.effectors)}"
        raise InputError(source, "aircraft.effectors", cause)


def airframe_parameters(
    aircraft: Aircraft, throttle: float, pitch: float, *, pitot: bool
) -> dict[str, float]:
    """Speeds, the trim and the mixer. A full torque moves each surface through its whole travel."""
    speeds = aircraft.speeds
    roles = [servo_of(effector, aircraft.name).role for effector in aircraft.effectors]
    values: dict[str, float] = {
        "FW_AIRSPD_STALL": round(speeds.min / SAFE_OVER_STALL, 1),
        "FW_AIRSPD_MIN": speeds.min,
        "FW_AIRSPD_TRIM": speeds.cruise,
        "FW_AIRSPD_MAX": speeds.max,
        "FW_THR_TRIM": round(throttle, 2),
        "FW_PSP_OFF": round(math.degrees(pitch), 1),
        "NAV_LOITER_RAD": loiter_radius(aircraft),
        "SYS_HAS_NUM_ASPD": int(pitot),
        "FW_USE_AIRSPD": int(pitot),
        "CA_AIRFRAME": 1,
        "CA_ROTOR_COUNT": 1,
        "CA_SV_CS_COUNT": len(roles),
    }
    for index, role in enumerate(roles):
        values[f"CA_SV_CS{index}_TYPE"] = _TYPES[role]
        for axis, letter in enumerate("RPY"):
            sharing = sum(abs(ROLES[each][axis]) for each in roles) or 1
            values[f"CA_SV_CS{index}_TRQ_{letter}"] = ROLES[role][axis] / sharing
    return values


def airframe_file(values: Mapping[str, float], more: Iterable[str]) -> str:
    """The script that sets these defaults, with more lines at its end."""
    defaults = [f"param set-default {name} {value:.7g}" for name, value in values.items()]
    return "\n".join(["#!/bin/sh", ". ${R}etc/init.d/rc.fw_defaults", *defaults, *more, ""])
