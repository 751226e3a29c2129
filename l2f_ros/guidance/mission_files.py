"""The two formats of mission file: QGroundControl's .plan and Mission Planner's .waypoints."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from l2f_ros.core.errors import InputError
from l2f_ros.core.yaml_files import read_text

MAX_BYTES = 4 * 1024 * 1024
LAND_START = 189
_PLAN_VERSION = 1
_TEXT_HEADER = "QGC WPL"
_FENCE_VERTICES, _FENCE_CIRCLES = (5001, 5002), (5003, 5004)  # inclusion, exclusion


@dataclass(frozen=True)
class Item:
    """A MAVLink mission item. A value that the file leaves empty is NaN."""

    field: str  # where in the file
    number: float  # that jumps name it by
    command: int
    frame: object
    values: tuple[float, ...]  # four parameters, latitude, longitude, altitude
    above_sea: float = math.nan  # an altitude above terrain, as the planner's map resolved it


@dataclass(frozen=True)
class Area:
    """A fence: a polygon, or a circle about one point. Points are latitude and longitude."""

    field: str
    inclusion: bool
    points: list[list[float]]
    radius: float = 0.0


@dataclass
class MissionFile:
    """What a file holds, and what of it has no place here."""

    home: list[float]
    items: list[Item] = field(default_factory=list)
    fences: list[Area] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)


def read_mission_file(path: Path) -> MissionFile:
    """Read either format, whatever the file's name."""
    text = read_text(path, MAX_BYTES).strip().rstrip("\x1a")
    return _read_waypoints(text, path) if text.startswith(_TEXT_HEADER) else _read_plan(text, path)


def _read_waypoints(text: str, path: Path) -> MissionFile:
    """Columns: number, current, frame, command, seven values, continue. Item 0 is the home."""
    header, *lines = text.splitlines()
    if header.split()[2:3] not in (["110"], ["120"]):
        raise InputError(path, "line 1", "only version 110 can be read")
    mission, corners = MissionFile([math.nan] * 3), 0.0
    first_of_width: dict[int, str] = {}
    for number, line in enumerate(lines, 2):
        if not (words := line and line.partition("#")[0].split()):
            continue
        here = f"line {number}"
        first_of_width.setdefault(min(len(words), 12), here)
        try:
            index, _, frame, command, *values = (float(w.replace(",", ".")) for w in words[:11])
        except ValueError:
            values = []
        if len(values) < 7 or not 0 <= command < 65536:
            raise InputError(path, here, "should hold a mission item's 12 numbers")
        if command in _FENCE_CIRCLES:
            centre = _numbers(values[4:6], 2, path, here)
            mission.fences.append(Area(here, command == _FENCE_CIRCLES[0], [centre], values[0]))
        elif command in _FENCE_VERTICES:
            if not corners > 0:
                corners = values[0]
                mission.fences.append(Area(here, command == _FENCE_VERTICES[0], []))
            mission.fences[-1].points.append(_numbers(values[4:6], 2, path, here))
            corners -= 1
        elif index == 0 and command in (0, 16) and not mission.items:
            if any(values[4:6]):
                mission.home = _numbers(values[4:], 3, path, here)
        else:
            mission.items.append(Item(here, index, int(command), frame, _padded(values)))
    # Some programs never write the last column. A row that alone lacks it may have lost digits.
    if len(first_of_width) > 1:
        cause = "is cut short: it holds 11 of a mission item's 12 numbers"
        raise InputError(path, first_of_width[11], cause)
    if corners > 0:
        cause = f"the fence that begins here is cut short by {corners:g} of its corners"
        raise InputError(path, mission.fences[-1].field, cause)
    return mission


def _read_plan(text: str, path: Path) -> MissionFile:
    try:
        plan = json.loads(text)
    except json.JSONDecodeError as error:
        cause = f"is not JSON, as a .plan is ({error.msg}), nor does it begin '{_TEXT_HEADER}'"
        raise InputError(path, f"line {error.lineno}", cause) from None
    except (RecursionError, ValueError):
        raise InputError(path, "", "is nested too deep, or holds too long a number") from None
    if not isinstance(plan, dict) or plan.get("fileType") != "Plan":
        cause = "should be 'Plan'; save it from QGroundControl's Plan view"
        raise InputError(path, "fileType", cause)
    if plan.get("version") != _PLAN_VERSION:
        raise InputError(path, "version", f"only version {_PLAN_VERSION} can be read")
    if not isinstance(part := plan.get("mission"), dict):
        raise InputError(path, "mission", "is missing")
    home = _numbers(part.get("plannedHomePosition"), 3, path, "mission.plannedHomePosition")
    mission = MissionFile(home, fences=list(_areas(plan.get("geoFence") or {}, path)))
    for here, item in _objects(part.get("items"), path, "mission.items", "mission items"):
        kind, pattern = str(item.get("complexItemType")), item.get("TransectStyleComplexItem")
        if item.get("type") != "ComplexItem":
            mission.items.append(_simple_item(item, path, here))
        elif kind.endswith("LandingPattern"):
            mission.items.append(Item(here, math.nan, LAND_START, None, _padded([])))
        elif isinstance(pattern, dict):
            inner = _objects(pattern.get("Items"), path, f"{here}.Items", "mission items")
            mission.items += [_simple_item(each, path, where) for where, each in inner]
        elif kind == "StructureScan":
            mission.left_out.append(f"the structure scan ({here})")
        else:
            raise InputError(path, here, "this kind of pattern cannot be flown; use waypoints")
    if isinstance(rally := plan.get("rallyPoints"), dict) and rally.get("points"):
        mission.left_out.append("the rally points")
    return mission


def _simple_item(item: dict[str, Any], path: Path, here: str) -> Item:
    command, values, place = item.get("command"), item.get("params"), item.get("coordinate")
    if not (0 <= _number(command) < 65536 and isinstance(values, list)):
        raise InputError(path, here, "should have a command number and a list of params")
    if isinstance(place, list):  # older plans keep it apart
        values = [*_padded(values)[:4], *place]
    number, above_sea = _number(item.get("doJumpId")), _number(item.get("AMSLAltAboveTerrain"))
    return Item(here, number, int(_number(command)), item.get("frame"), _padded(values), above_sea)


def _areas(fence: Any, path: Path) -> Iterator[Area]:
    if not isinstance(fence, dict):
        raise InputError(path, "geoFence", "should be a mapping")
    # Version 1 has one polygon, with the same key as each of version 2's.
    polygons = [fence] if fence.get("polygon") else fence.get("polygons", [])
    for here, area in _objects(polygons, path, "geoFence.polygons", "polygons"):
        corners = area.get("polygon")
        corners = corners if isinstance(corners, list) else [None]
        points = [_numbers(corner, 2, path, f"{here}.polygon") for corner in corners]
        yield Area(here, bool(area.get("inclusion", True)), points)
    for here, area in _objects(fence.get("circles", []), path, "geoFence.circles", "circles"):
        circle = area.get("circle")
        circle = circle if isinstance(circle, dict) else {}
        centre = _numbers(circle.get("center"), 2, path, f"{here}.circle.center")
        yield Area(here, bool(area.get("inclusion", True)), [centre], _number(circle.get("radius")))


def _objects(values: Any, path: Path, here: str, kind: str) -> list[tuple[str, dict[str, Any]]]:
    if not isinstance(values, list) or not all(isinstance(value, dict) for value in values):
        raise InputError(path, here, f"should be a list of {kind}")
    return [(f"{here}.{index}", value) for index, value in enumerate(values)]


def _number(value: Any) -> float:
    return float(value) if type(value) in (int, float) and abs(value) < 1e9 else math.nan


def _padded(values: list[Any]) -> tuple[float, ...]:
    return (*map(_number, values[:7]), *[math.nan] * 7)[:7]


def _numbers(values: Any, count: int, path: Path, here: str) -> list[float]:
    numbers = [_number(value) for value in values] if isinstance(values, list) else []
    if len(numbers) != count or math.isnan(sum(numbers)):
        raise InputError(path, here, f"should give {count} finite numbers")
    return numbers
