"""Reading a course from a QGroundControl .plan file."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from l2f_ros.core.errors import InputError
from l2f_ros.core.parameters import validate
from l2f_ros.core.yaml_files import read_text
from l2f_ros.guidance.settings import GuidanceSettings

MAX_BYTES = 4 * 1024 * 1024
_PLAN_VERSION = 1
_WAYPOINT = 16
_CHANGE_SPEED = 178
_LAND_START = 189
_LANDINGS = (20, 21, 85, _LAND_START)  # return, land and VTOL land end the course too
_TAKE_OFFS = (22, 84)
_LAST_NAVIGATION_COMMAND = 95
_ABOVE_SEA = (0, 5)
_ABOVE_HOME = (3, 6)


def read_plan(path: Path) -> dict[str, Any]:
    """The plan's waypoints as GuidanceSettings keys, with the planned home as the origin.

    Take-off and landing are PX4's, and are left out. The first change of airspeed sets the
    course's. An item that would change the path in another way is refused.
    """
    mission = _mission(path)
    home = _numbers(mission.get("plannedHomePosition"), 3, path, "mission.plannedHomePosition")
    course: dict[str, Any] = {"waypoints": [], "geodetic": True, "origin": home[:2]}
    for field, item in _simple_items(mission.get("items"), path, "mission.items"):
        command, values = item.get("command"), item.get("params")
        if not isinstance(command, int | float) or not isinstance(values, list):
            raise InputError(path, field, "should have a command number and a list of params")
        if command in _LANDINGS:
            break
        if command == _WAYPOINT:
            place = item.get("coordinate", values[4:])  # older plans keep it apart
            latitude, longitude, altitude = _numbers(place, 3, path, f"{field}.params")
            if item.get("frame") not in (*_ABOVE_SEA, *_ABOVE_HOME):
                raise InputError(
                    path, f"{field}.frame", "the altitude must be relative to launch, or AMSL"
                )
            datum = home[2] if item["frame"] in _ABOVE_SEA else 0.0
            course["waypoints"].append([latitude, longitude, altitude - datum])
        elif command == _CHANGE_SPEED:
            kind, speed = _numbers(values[:2], 2, path, f"{field}.params")
            if kind == 0 and speed > 0:
                course.setdefault("airspeed", speed)
        elif command <= _LAST_NAVIGATION_COMMAND and command not in _TAKE_OFFS:
            raise InputError(
                path, f"{field}.command", f"{command} cannot be flown; use plain waypoints"
            )
    if len(course["waypoints"]) < 2:
        raise InputError(path, "mission.items", "a course needs two or more waypoints")
    validate(GuidanceSettings, course, path)
    return course


def _mission(path: Path) -> dict[str, Any]:
    try:
        plan = json.loads(read_text(path, MAX_BYTES))
    except json.JSONDecodeError as error:
        raise InputError(path, f"line {error.lineno}", f"is not JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(path, "", "is nested too deep, or holds too long a number") from None
    if not isinstance(plan, dict) or plan.get("fileType") != "Plan":
        raise InputError(
            path, "fileType", "should be 'Plan'; save it from QGroundControl's Plan view"
        )
    if plan.get("version") != _PLAN_VERSION:
        raise InputError(path, "version", f"only version {_PLAN_VERSION} can be read")
    mission = plan.get("mission")
    if not isinstance(mission, dict):
        raise InputError(path, "mission", "is missing")
    return mission


def _simple_items(items: Any, path: Path, field: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """The mission's items, with surveys and corridor scans unpacked into their waypoints."""
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError(path, field, "should be a list of mission items")
    for index, item in enumerate(items):
        here, pattern = f"{field}.{index}", item.get("TransectStyleComplexItem")
        if item.get("type") != "ComplexItem":
            yield here, item
        elif str(item.get("complexItemType")).endswith("LandingPattern"):
            yield here, {"command": _LAND_START, "params": []}
        elif isinstance(pattern, dict):
            yield from _simple_items(pattern.get("Items"), path, f"{here}.Items")
        else:
            raise InputError(path, here, "this kind of pattern cannot be flown; use waypoints")


def _numbers(values: Any, count: int, path: Path, field: str) -> list[float]:
    if isinstance(values, list) and len(values) == count:
        numbers = [v for v in values if type(v) in (int, float) and abs(v) < 1e9]
        if len(numbers) == count:
            return [float(number) for number in numbers]
    raise InputError(path, field, f"should give {count} finite numbers")
