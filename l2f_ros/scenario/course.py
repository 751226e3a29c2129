"""The course against the supervisor's limits, and a mission file's share in both."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Iterator
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.fences import FENCE_MARGIN
from l2f_ros.core.parameters import FieldError
from l2f_ros.guidance.clearance import first_breach
from l2f_ros.guidance.course import Course
from l2f_ros.guidance.missions import read_course_and_fences
from l2f_ros.guidance.settings import HEADROOM, GuidanceSettings
from l2f_ros.scenario.plant import SIMULATORS
from l2f_ros.supervision.envelope import FLOOR_MARGIN, NEAR
from l2f_ros.supervision.settings import SupervisorSettings

_DEFAULT_FLOOR = SupervisorSettings.model_fields["altitude_floor"].default
_RECORDED = ContextVar("recorded", default=False)
# Most changes to a scenario leave the course over the ground as it was.
_first_breach = lru_cache(maxsize=2)(first_breach)


@contextlib.contextmanager
def as_recorded() -> Iterator[None]:
    """Within, a scenario has been flown already, perhaps with a floor that a release allowed."""
    token = _RECORDED.set(True)
    try:
        yield
    finally:
        _RECORDED.reset(token)


def read_mission(data: dict[str, Any], folder: Path) -> None:
    """Replace the name of a mission file in a scenario's data by its course and fences."""
    guidance = data.get("guidance")
    if isinstance(guidance, dict) and isinstance(guidance.get("waypoints"), str):
        course, fences = read_course_and_fences(folder / guidance["waypoints"])
        guidance.update(course)
        supervisor = data.setdefault("supervisor", {})
        if isinstance(supervisor, dict):
            supervisor["plan_fences"] = fences


def with_lowest_altitude(data: Any) -> Any:
    """Have a mission's low waypoints flown clear of the floor, unless the floor was raised.

    Raises a FieldError for a floor below the ground, or a mission's speed that cannot be flown.
    """
    if not isinstance(data, dict):
        return data
    planned = _part(data, "guidance", "plan")
    floor = _part(data, "supervisor", "altitude_floor")
    floor = min(floor, _DEFAULT_FLOOR) if isinstance(floor, int | float) else _DEFAULT_FLOOR
    # Otherwise the ground is not known: a glider may soar below the hill that it left.
    on_level_ground = planned or (_part(data, "vehicle", "backend") or "jsbsim") in SIMULATORS
    if floor < 0 and on_level_ground and not _RECORDED.get():
        raise FieldError("supervisor.altitude_floor", f"{floor:g} m is below the ground")
    if not (planned and isinstance(data["guidance"], dict)):
        return data
    _check_planned_speed(data)
    return data | {"guidance": data["guidance"] | {"lowest_altitude": max(floor + HEADROOM, 0.0)}}


def _part(data: Any, *keys: str) -> Any:
    """A value in data that has not been checked yet, or None."""
    for key in keys:
        data = data.get(key) if isinstance(data, dict) else getattr(data, key, None)
    return data


def _check_planned_speed(data: dict[str, Any]) -> None:
    speed, place = (_part(data, "guidance", key) for key in ("airspeed", "plan_airspeed_place"))
    least, most = (_part(data, "aircraft", "airspeed", key) for key in ("min", "max"))
    known = all(isinstance(value, int | float) for value in (speed, least, most))
    if known and speed == _part(data, "guidance", "plan_airspeed") and not least < speed < most:
        cause = (
            f"{place} asks for {speed:g} m/s, but the speed must lie between the aircraft's min "
            f"({least}) and max ({most}); change it in the mission"
        )
        raise FieldError("guidance.airspeed", cause)


def with_stall_engagement(data: Any) -> Any:
    """Let a simulated pilot hand over near the stall, as the paper's did, unless that is set."""
    if not isinstance(data, dict):
        return data
    plant, vehicle, supervisor = (data.get(key, {}) for key in ("plant", "vehicle", "supervisor"))
    if not all(isinstance(section, dict) for section in (plant, vehicle, supervisor)):
        return data
    card = plant.get("pilot")
    stalls = isinstance(card, list | tuple) and any(
        isinstance(step, dict) and step.get("action") in ("stall", "near_stall") for step in card
    )
    simulated = vehicle.get("backend", "jsbsim") in SIMULATORS
    if stalls and simulated and supervisor.get("engage_in_upset") is None:
        return data | {"supervisor": supervisor | {"engage_in_upset": True}}
    return data


def check_course(
    aircraft: Aircraft, guidance: GuidanceSettings, supervisor: SupervisorSettings
) -> None:
    """Raise a FieldError unless the course keeps clear of the floor and of every fence."""
    heights = [max(p[2], guidance.lowest_altitude) for p in guidance.waypoints if len(p) > 2]
    lowest, floor = min([*heights, guidance.altitude or math.inf]), supervisor.altitude_floor
    if lowest <= floor + FLOOR_MARGIN:
        planned = min([lowest, *(p[2] for p in guidance.waypoints if len(p) > 2)])
        highest = lowest - FLOOR_MARGIN
        raise FieldError(
            "supervisor.altitude_floor",
            f"the course goes down to {planned:g} m, and does not stay {FLOOR_MARGIN:g} m above "
            f"the floor of {floor:g} m; raise the course"
            + (f", or set this below {highest:g}" if highest > 0 else ""),
        )
    if not (supervisor.geofence or supervisor.plan_fences):
        return
    course = Course(aircraft, guidance)
    if supervisor.geofence:
        reach = np.hypot(*course.points().T).max()
        if reach > NEAR * supervisor.geofence:
            cause = f"the course reaches {reach:.0f} m, and does not fit inside 90% of it"
            raise FieldError("supervisor.geofence", cause)
    flat = tuple(dataclasses.replace(segment, altitudes=None) for segment in course.segments)
    if breach := _first_breach(flat, supervisor.plan_fences):
        index, (north, east) = breach
        raise FieldError(
            f"supervisor.plan_fences.{index}",
            f"the course, with its turns of {course.radius:.0f} m radius and its way back to "
            f"the start, does not keep {FENCE_MARGIN:g} m clear of this fence at "
            f"{north:.0f} m north, {east:.0f} m east; move the waypoints or the fence",
        )
