"""Pose, path, waypoints and markers as standard messages, for RViz and Foxglove. No ROS import."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from l2f_ros.core import frames
from l2f_ros.core.signals import ZERO3, State, Vector3
from l2f_ros.guidance.course import Course
from l2f_ros.scenario import Scenario
from l2f_ros.wire.cdr import Layout
from l2f_ros.wire.messages import FRAME_NANOSECONDS, WORLD_FRAME

DISPLAY_TYPES = {
    "pose": "geometry_msgs/msg/PoseStamped",
    "path": "nav_msgs/msg/Path",
    "waypoints": "nav_msgs/msg/Path",
    "markers": "visualization_msgs/msg/MarkerArray",
}
LATCHED_TOPICS = ("waypoints", "markers")

_POSE_FRAMES = 10  # between poses
_PATH_FRAMES = 50  # between points of the path
_PATH_POINTS = 60
_LINE_STRIP, _SPHERE_LIST = 4, 7
_CDR_HEADER = 4  # bytes
_LEVEL = (0.0, 0.0, 0.0, 1.0)

Fields = list[tuple[str, Any]]
"""A message laid flat: the type and value of each field."""
_layout = lru_cache(maxsize=16)(Layout)


class Display:
    """Turns states into what a viewer shows, in the east-north-up frame `map`."""

    def __init__(self, scenario: Scenario) -> None:
        self._course = Course(scenario.aircraft, scenario.guidance)
        self._trail: deque[tuple[Fields, bytes]] = deque(maxlen=_PATH_POINTS)
        self._pose_due = self._path_due = 0

    def add(
        self, topic: str, signal: Any, stamp: int | None = None
    ) -> list[tuple[str, str, bytes]]:
        """The (topic name, type, serialised message) that are due after this signal."""
        if topic != "state" or signal.frame < self._pose_due:
            return []
        state: State = signal
        header = header_fields(state.frame * FRAME_NANOSECONDS if stamp is None else stamp)
        w, x, y, z = frames.attitude_to_enu(state.attitude)
        due = {"pose": header + _pose(frames.swap_world(state.position), (x, y, z, w))}
        if not self._trail:
            due |= self._describe_course(header, -state.position[2])
        packed = {name: pack_fields(fields) for name, fields in due.items()}
        if state.frame >= self._path_due:
            self._trail.append((due["pose"], packed["pose"][_CDR_HEADER:]))
            # After the first, each pose is aligned as it is in a message of its own.
            (first, _), *rest = self._trail
            start = pack_fields([*header, ("uint32", len(self._trail)), *first])
            packed["path"] = b"".join([start, *(data for _, data in rest)])
            self._path_due = state.frame + _PATH_FRAMES
        self._pose_due = state.frame + _POSE_FRAMES
        return [(name, DISPLAY_TYPES[name], data) for name, data in packed.items()]

    def _describe_course(self, header: Fields, altitude: float) -> dict[str, Fields]:
        """The course, drawn at `altitude` where it sets none."""
        line: list[Vector3] = []
        for segment in self._course.segments:
            first, last = segment.altitudes or (altitude, altitude)
            steps = 16 if segment.curvature else 1
            for step in range(steps + 1):
                north, east = segment.point(segment.length * step / steps)
                line.append((east, north, first + (last - first) * step / steps))
        plan = np.array(line)[:, :2]
        waypoints = [
            (east, north, line[np.abs(plan - (east, north)).sum(axis=1).argmin()][2])
            for north, east in self._course.waypoints
        ]
        size = self._course.radius / 10
        markers = [
            marker_fields(header, "course", _LINE_STRIP, line, size / 8, (0.2, 0.6, 1.0, 1.0)),
            marker_fields(header, "waypoints", _SPHERE_LIST, waypoints, size, (1.0, 0.6, 0.0, 1.0)),
        ]
        poses = [header + _pose(point, _LEVEL) for point in waypoints]
        return {"waypoints": header + sequence_fields(poses), "markers": sequence_fields(markers)}


def pack_fields(fields: Fields) -> bytes:
    types, values = zip(*fields, strict=True)
    return _layout(types).pack(values)


def header_fields(stamp: int, frame: str = WORLD_FRAME) -> Fields:
    seconds, nanoseconds = divmod(stamp, 10**9)
    return [("int32", seconds), ("uint32", nanoseconds), ("string", frame)]


def _pose(position: Vector3, orientation: Sequence[float]) -> Fields:
    return [("float64[3]", position), ("float64[4]", orientation)]


def sequence_fields(items: Iterable[Fields]) -> Fields:
    listed = list(items)
    return [("uint32", len(listed)), *(field for item in listed for field in item)]


def marker_fields(
    header: Fields,
    name: str,
    kind: int,
    points: list[Vector3],
    size: float,
    rgba: Sequence[float],
    locked: bool = False,
) -> Fields:
    text, nothing = ("string", ""), ("uint32", 0)
    return [
        *header,
        ("string", name),
        ("int32[3]", (0, kind, 0)),  # id, type, and the action ADD
        *_pose(ZERO3, _LEVEL),
        ("float64[3]", (size, size, size)),
        ("float32[4]", rgba),
        ("int32[2]", (0, 0)),  # a lifetime without end
        ("bool", locked),  # whether it moves with its frame
        *sequence_fields([("float64[3]", point)] for point in points),
        nothing,  # colors
        *(text, *header_fields(0, ""), text, nothing, nothing),  # the texture and its coordinates
        text,
        *(text, text, nothing, ("bool", False)),  # the mesh
    ]
