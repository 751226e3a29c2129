"""The course against the supervisor's limits, and a mission file's share in both."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.fences import FENCE_MARGIN, Fence
from l2f_ros.core.parameters import FieldError
from l2f_ros.guidance.course import Course
from l2f_ros.guidance.missions import read_course_and_fences
from l2f_ros.guidance.settings import HEADROOM, GuidanceSettings
from l2f_ros.scenario.plant import SIMULATORS
from l2f_ros.supervision.envelope import FLOOR_MARGIN, NEAR
from l2f_ros.supervision.settings import SupervisorSettings

_DEFAULT_FLOOR = SupervisorSettings.model_fields["altitude_floor"].default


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
    """Have a mission's low waypoints flown clear of the floor, unless the floor was raised."""
    guidance = data.get("guidance") if isinstance(data, dict) else None
    if not (isinstance(guidance, dict) and guidance.get("plan")):
        return data
    supervisor = data.get("supervisor")
    floor = supervisor.get("altitude_floor") if isinstance(supervisor, dict) else None
    floor = min(floor, _DEFAULT_FLOOR) if isinstance(floor, int | float) else _DEFAULT_FLOOR
    return data | {"guidance": guidance | {"lowest_altitude": max(floor + HEADROOM, 0.0)}}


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
        raise FieldError(
            "supervisor.altitude_floor",
            f"the course goes down to {planned:g} m, and does not stay {FLOOR_MARGIN:g} m above "
            f"the floor of {floor:g} m; raise the course, or set this below "
            f"{lowest - FLOOR_MARGIN:g}",
        )
    if not (supervisor.geofence or supervisor.plan_fences):
        return
    course = Course(aircraft, guidance)
    if supervisor.geofence:
        reach = np.hypot(*course.points().T).max()
        if reach > NEAR * supervisor.geofence:
            cause = f"the course reaches {reach:.0f} m, and does not fit inside 90% of it"
            raise FieldError("supervisor.geofence", cause)
    for index, fence in enumerate(supervisor.plan_fences):
        if place := _nearest_approach(course, fence):
            raise FieldError(
                f"supervisor.plan_fences.{index}",
                f"the course, with its turns of {course.radius:.0f} m radius and its way back to "
                f"the start, does not keep {FENCE_MARGIN:g} m clear of this fence at "
                f"{place[0]:.0f} m north, {place[1]:.0f} m east; move the waypoints or the fence",
            )


def _nearest_approach(course: Course, fence: Fence) -> tuple[float, float] | None:
    """A point of the course within the fence's margin. Each step is as long as is surely clear."""
    for segment in course.segments:
        along = 0.0
        while along <= segment.length:
            point = segment.point(along)
            spare = fence.clearance(*point) - FENCE_MARGIN
            if spare < 0:
                return point
            along += max(spare, FENCE_MARGIN / 2)
    return None
