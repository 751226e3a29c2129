"""A closed course and fences from a mission that was planned for an autopilot."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from l2f_ros.core.errors import InputError
from l2f_ros.core.fences import MAX_FENCES, Fence
from l2f_ros.core.parameters import validate
from l2f_ros.guidance.mission_files import (
    LAND_START,
    MAX_BYTES,
    Item,
    MissionFile,
    read_mission_file,
)
from l2f_ros.guidance.settings import MAX_TURNS, MAX_WAYPOINTS, GuidanceSettings, project

__all__ = ["MAX_BYTES", "read_plan"]

# MAVLink's MAV_CMD and MAV_FRAME.
_WAYPOINTS = (16, 82)
_LOITER_FOREVER, _LOITER_TURNS, _LOITER_TIME, _LOITER_TO_ALTITUDE = _LOITERS = (17, 18, 19, 31)
_TAKE_OFFS = (22, 84)
_LANDINGS = (20, 21, 85, LAND_START)  # a return to launch too
_JUMP, _CHANGE_SPEED, _JUMP_TAG, _JUMP_TO_TAG = 177, 178, 600, 601
_NAMES = {22: "the take-off", 84: "the take-off", 3000: "VTOL transitions"}
_ABOVE_SEA, _ABOVE_HOME, _ABOVE_TERRAIN = (0, 5), (3, 6), (10, 11)
_MAX_STEPS = 200_000


def read_plan(path: Path) -> dict[str, Any]:
    """The course of a .plan or .waypoints file as GuidanceSettings keys, about its home."""
    return _Walk(path, read_mission_file(path)).course


def read_course_and_fences(path: Path) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The same with the keys that begin with `plan`, and the file's fences for the supervisor."""
    mission = read_mission_file(path)
    walk = _Walk(path, mission)
    if len(mission.fences) > MAX_FENCES:
        raise InputError(path, "", f"has more than {MAX_FENCES} fences")
    fences = []
    for area in mission.fences:
        points = [project(point[0], point[1], walk.course["origin"]) for point in area.points]
        fence = {"inclusion": area.inclusion, "points": points, "radius": area.radius}
        fences.append(validate(Fence, fence, f"{path}: {area.field}").model_dump(mode="json"))
    about: dict[str, Any] = {"plan": path.name, "plan_notes": walk.notes()}
    if walk.speed_field:
        about["plan_airspeed"] = walk.course["airspeed"]
        about["plan_airspeed_place"] = f"{walk.speed_field} of {path.name}"
    return walk.course | about, fences


class _Walk:
    """Goes through the items as an autopilot would, until the landing or a loop without end."""

    def __init__(self, path: Path, mission: MissionFile) -> None:
        self._path, self._mission = path, mission
        self._left_out: dict[str, dict[str, None]] = {}
        self._changed: dict[str, None] = {}
        self._waypoints: list[list[float]] = []
        self._fields: dict[int, str] = {}  # where in the file each waypoint is, by its `id`
        self.speed_field = ""
        self.course: dict[str, Any] = {"geodetic": True}
        self._follow()
        if not self._waypoints:
            self._fall_back()
        waypoints = _one_period(self._waypoints)
        if (repeats := len(self._waypoints) // len(waypoints)) > 1:
            self._changed[f"it flies one circuit {repeats} times; here each time is a lap"] = None
        if len(waypoints) > MAX_WAYPOINTS:
            raise InputError(path, "", f"has more than {MAX_WAYPOINTS} waypoints, with its jumps")
        origin = waypoints[0] if math.isnan(mission.home[0]) else mission.home
        self.course |= {"waypoints": waypoints, "origin": origin[:2]}
        try:
            validate(GuidanceSettings, self.course, path)
        except InputError as error:
            fields = {f"waypoints.{k}": self._fields[id(p)] for k, p in enumerate(waypoints)}
            fields["airspeed"] = f"{self.speed_field}, speed"
            raise InputError(path, fields.get(error.field, error.field), error.cause) from None

    def notes(self) -> list[str]:
        """What of the file is not flown as it stands."""
        notes = list(self._changed) + [f"left out {what}" for what in self._mission.left_out]
        for what, fields in self._left_out.items():
            more = f" and {len(fields) - 1} more" if len(fields) > 1 else ""
            notes.append(f"left out {what} ({next(iter(fields))}{more})")
        return notes

    def _follow(self) -> None:
        items = self._mission.items
        numbered = {item.number: index for index, item in enumerate(items)}
        tagged = {item.values[0]: k for k, item in enumerate(items) if item.command == _JUMP_TAG}
        counts: dict[int, int] = {}  # of waypoints, when each item was last reached
        jumps: dict[int, int] = {}
        index = 0
        for _ in range(_MAX_STEPS):
            if index == len(items):
                break
            item = items[index]
            if item.command in _LANDINGS and (self._waypoints or item.command != LAND_START):
                break
            counts[index] = len(self._waypoints)
            index += 1
            if item.command in (_JUMP, _JUMP_TO_TAG):
                target = (numbered if item.command == _JUMP else tagged).get(item.values[0])
                repeats, taken = item.values[1], jumps.get(index, 0)
                if target is None or math.isnan(item.values[0] + repeats):
                    self._leave_out("a jump to an item that does not exist", item)
                elif repeats < 0 or taken < repeats:
                    loop = len(self._waypoints) - counts.get(target, len(self._waypoints))
                    if loop and (repeats < 0 or (repeats + 1) * loop > MAX_WAYPOINTS / 2):
                        self._loop_for_ever(item, counts[target])
                        break
                    jumps[index], index = taken + 1, target
            elif self._take(item):
                break
        else:
            raise InputError(self._path, "", "its jumps go round without reaching a waypoint")
        for position, item in enumerate(items):
            if position not in counts:
                self._leave_out("the landing and other items past the course's end", item)

    def _loop_for_ever(self, jump: Item, first: int) -> None:
        before = f", without the {first} waypoints that lead to it" if first else ""
        self._changed[f"the loop of the jump at {jump.field} is the whole course{before}"] = None
        del self._waypoints[:first]

    def _take(self, item: Item) -> bool:
        """Add an item to the course, and say whether it is the last."""
        first, second, third = (0.0 if math.isnan(v) else v for v in item.values[:3])
        if item.command in _WAYPOINTS:
            self._add(self._place(item), item)
        elif item.command in _LOITERS:
            radius = second if item.command == _LOITER_TO_ALTITUDE else third
            turns = min(abs(first), MAX_TURNS) if item.command == _LOITER_TURNS else 1.0
            seconds = max(first, 0.0) if item.command == _LOITER_TIME else 0.0
            self._add([*self._place(item), radius, turns, seconds], item)
            if item.command == _LOITER_TURNS and abs(first) > MAX_TURNS:
                self._changed[f"the loiter at {item.field} is cut to {MAX_TURNS} turns"] = None
            if item.command == _LOITER_FOREVER and len(self._waypoints) > 1:
                self._changed[f"the endless loiter at {item.field} gets one turn a lap"] = None
        elif item.command == _CHANGE_SPEED and first == 0 and second > 0:
            self.speed_field = self.speed_field or item.field
            if self.course.setdefault("airspeed", second) != second:
                self._leave_out("later changes of speed", item)
        elif item.command != _JUMP_TAG:
            self._leave_out(_NAMES.get(item.command, f"command {item.command}"), item)
        return item.command == _LOITER_FOREVER

    def _place(self, item: Item) -> list[float]:
        """Latitude, longitude and height above home. Zeros mean where the aircraft already is."""
        field = item.field if item.field.startswith("line") else f"{item.field}.params"
        latitude, longitude, altitude = item.values[4:]
        home = self._mission.home
        last = self._waypoints[-1] if self._waypoints else [*home[:2], 0.0]
        if latitude == longitude == 0:
            latitude, longitude = last[:2]
        if math.isnan(latitude + longitude + altitude):
            raise InputError(self._path, field, "should give latitude, longitude and altitude")
        if item.frame in _ABOVE_TERRAIN and math.isfinite(item.above_sea):
            altitude = item.above_sea
            self._changed["heights above terrain hold at the waypoints, not between them"] = None
        elif item.frame not in (*_ABOVE_SEA, *_ABOVE_HOME):
            cause = "no terrain is known here; plan the altitude relative to launch, or AMSL"
            raise InputError(self._path, field.replace(".params", ".frame"), cause)
        if altitude and item.frame not in _ABOVE_HOME:
            if math.isnan(home[2]):
                raise InputError(self._path, field, "is above sea level, and the file has no home")
            return [latitude, longitude, max(altitude - home[2], 1.0)]
        return [latitude, longitude, max(altitude or last[2], 1.0)]

    def _add(self, point: list[float], item: Item) -> None:
        """Of two items at one place the later stands, unless that would drop a loiter."""
        if self._waypoints and _same_place(self._waypoints[-1], point):
            point = point + self._waypoints.pop()[len(point) :]
        self._waypoints.append(point)
        self._fields[id(point)] = item.field

    def _fall_back(self) -> None:
        """A mission of only a take-off and a landing circles the take-off's point."""
        take_off = next((i for i in self._mission.items if i.command in _TAKE_OFFS), None)
        if take_off is None:
            raise InputError(self._path, "", "has no waypoint or loiter before its landing")
        self._add(self._place(take_off), take_off)
        self._changed["it has no waypoints, so the course circles the take-off's point"] = None

    def _leave_out(self, what: str, item: Item) -> None:
        self._left_out.setdefault(what, {})[item.field] = None


def _same_place(one: list[float], other: list[float]) -> bool:
    return math.hypot(*project(one[0], one[1], (other[0], other[1]))) < 1.5


def _one_period(waypoints: list[list[float]]) -> list[list[float]]:
    """The shortest part that repeats to give them all. A course is flown lap after lap anyway."""
    count = len(waypoints)
    periods = (n for n in range(1, count + 1) if count % n == 0)
    return next(waypoints[:n] for n in periods if waypoints[n:] == waypoints[: count - n])
