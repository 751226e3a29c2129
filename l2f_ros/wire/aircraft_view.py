"""The aircraft as standard messages: /tf, Imu, NavSatFix and a shape. No ROS import."""

from __future__ import annotations

import math

from l2f_ros.core import frames
from l2f_ros.core.signals import Channel, State
from l2f_ros.scenario import Scenario
from l2f_ros.wire import display
from l2f_ros.wire.cdr import Layout
from l2f_ros.wire.messages import BODY_FRAME, WORLD_FRAME

TF = "/tf"
SHAPE = "airframe"
TYPES = {
    TF: "tf2_msgs/msg/TFMessage",
    "imu": "sensor_msgs/msg/Imu",
    "fix": "sensor_msgs/msg/NavSatFix",
    SHAPE: "visualization_msgs/msg/MarkerArray",
}

Origin = tuple[float, float, float]
"""Latitude and longitude in degrees, and height in m."""

_FRAMES = 5  # between transforms, and between messages on `imu`
_FIX_FRAMES = 10
_EARTH_RADIUS = 6_371_000.0  # m, as in guidance.settings.project
_NO_FIX, _FIX, _GPS = -1, 0, 1
_TRIANGLE_LIST = 11
_SHAPE_TIME = 1.0  # s of flight that the shape is long: at true size it would be lost on a course
_NOSE, _WAIST, _TAIL = (0.6, 0.0, 0.0), (-0.2, 0.0, 0.0), (-0.4, 0.0, 0.25)
_DART = (_NOSE, (-0.4, 0.5, 0.0), _WAIST), (_NOSE, (-0.4, -0.5, 0.0), _WAIST)
_FIN = (0.1, 0.0, 0.0), _TAIL, _WAIST

_HEADER = ("int32", "uint32", "string")
_UNKNOWN = (0.0,) * 9  # as a covariance
_TRANSFORMS = Layout(("uint32", *_HEADER, "string", "float64[3]", "float64[4]"))
_IMU = Layout((*_HEADER, "float64[4]", *("float64[9]", "float64[3]") * 2, "float64[9]"))
_NAV_SAT_FIX = Layout((*_HEADER, "int8", "uint16", "float64[3]", "float64[9]", "uint8"))


class AircraftView:
    """Turns states into messages in the axes of REP 103. In a namespace, so is the body's frame."""

    def __init__(self, scenario: Scenario, namespace: str = "") -> None:
        self._body = f"{namespace}/{BODY_FRAME}".lstrip("/")
        self._length = _SHAPE_TIME * scenario.aircraft.speeds.cruise
        place = scenario.guidance.geodetic_origin()
        self._origin: Origin | None = place and (*place, math.nan)
        if scenario.vehicle.is_simulator:  # at sea level, and by default on the equator
            self._origin = *(place or (0.0, 0.0)), 0.0
        self._due = self._fix_due = 0

    def add(
        self, state: State, stamp: int, origin: Origin | None = None
    ) -> list[tuple[str, bytes]]:
        """The (topic, serialised message) that are due. `origin` is the back end's, if it knows."""
        if state.frame < self._due:
            return []
        due = [] if self._due else [(SHAPE, self._shape())]
        self._due = state.frame + _FRAMES
        time = divmod(stamp, 10**9)
        w, x, y, z = frames.attitude_to_enu(state.attitude)
        pose = frames.swap_world(state.position), (x, y, z, w)
        due.append((TF, _TRANSFORMS.pack((1, *time, WORLD_FRAME, self._body, *pose))))
        rates, force = frames.swap_body(state.rates), frames.swap_body(state.acceleration)
        motion = pose[1], _UNKNOWN, rates, _UNKNOWN, force, _UNKNOWN
        due.append(("imu", _IMU.pack((*time, self._body, *motion))))
        if state.frame >= self._fix_due:
            self._fix_due = state.frame + _FIX_FRAMES
            origin = origin or self._origin
            place = geodetic(state.position, origin) if origin else (math.nan,) * 3
            status = _NO_FIX if origin is None or state.faulty & Channel.POSITION else _FIX
            fix = status, _GPS, place, _UNKNOWN, 0
            due.append(("fix", _NAV_SAT_FIX.pack((*time, self._body, *fix))))
        return due

    def _shape(self) -> bytes:
        """A dart that moves with the body's frame. Each face is there twice, to show both sides."""
        corners = [point for face in (*_DART, _FIN) for point in (*face, *reversed(face))]
        header, yellow = display.header_fields(0, self._body), (1.0, 0.85, 0.1, 1.0)
        marker = display.marker_fields(
            header, SHAPE, _TRIANGLE_LIST, corners, self._length, yellow, locked=True
        )
        return display.pack_fields(display.sequence_fields([marker]))


def geodetic(position: tuple[float, float, float], origin: Origin) -> Origin:
    """Latitude, longitude and height of a position: the inverse of guidance.settings.project."""
    north, east, down = position
    arc, bearing = math.hypot(north, east) / _EARTH_RADIUS, math.atan2(east, north)
    start = math.radians(origin[0])
    sine = math.sin(start) * math.cos(arc) + math.cos(start) * math.sin(arc) * math.cos(bearing)
    turn = math.atan2(
        math.sin(bearing) * math.sin(arc) * math.cos(start), math.cos(arc) - math.sin(start) * sine
    )
    longitude = frames.wrap(math.radians(origin[1]) + turn)
    latitude = math.asin(max(-1.0, min(sine, 1.0)))
    return math.degrees(latitude), math.degrees(longitude), origin[2] - down
