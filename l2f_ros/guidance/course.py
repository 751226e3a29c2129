"""A closed course of lines and arcs, and progress along it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.frames import wrap
from l2f_ros.core.signals import GRAVITY, Array
from l2f_ros.guidance.settings import MAX_TURNS, GuidanceSettings

Point = tuple[float, float]

_TURN_BANK = math.radians(27)  # leaves room under the 45 degree limit for wind and corrections
_MAX_TURN_RATE = 0.2  # rad/s
_LEG_TIME = 15.0  # s
_TIGHTEST_LOITER = 0.7  # of the turn radius
_LOITER_STEP = math.tau / 8  # between the corners whose fillets make a loiter


@dataclass(frozen=True)
class Segment:
    """A line, or an arc whose curvature is positive to the right."""

    start: Point
    heading: float
    length: float
    curvature: float = 0.0
    altitudes: tuple[float, float] | None = None

    def point(self, along: float) -> Point:
        """North and east at a distance from the start."""
        turn = self.curvature * along
        chord = 2 * math.sin(turn / 2) / self.curvature if self.curvature else along
        return _step(self.start, self.heading + turn / 2, chord)

    def locate(self, north: float, east: float) -> tuple[float, float]:
        """A position's distance along the segment, and to the right of it."""
        cos, sin = math.cos(self.heading), math.sin(self.heading)
        north, east = north - self.start[0], east - self.start[1]
        ahead, right = north * cos + east * sin, east * cos - north * sin
        if not self.curvature:
            return ahead, right
        side, radius = math.copysign(1, self.curvature), 1 / abs(self.curvature)
        middle = self.length / radius / 2
        swept = middle + wrap(math.atan2(ahead, radius - side * right) - middle)
        return swept * radius, side * (radius - math.hypot(ahead, radius - side * right))


class Course:
    """One waypoint gives a circle and two a clockwise racetrack; more give a circuit."""

    def __init__(self, aircraft: Aircraft, settings: GuidanceSettings) -> None:
        self.airspeed = speed = settings.airspeed or aircraft.speeds.cruise
        self.radius = radius = settings.turn_radius or max(
            speed**2 / (GRAVITY * math.tan(_TURN_BANK)), speed / _MAX_TURN_RATE
        )
        given = settings.local_waypoints() or ((0.0, radius), (_LEG_TIME * speed, radius))
        if len(given) > 2 and math.dist(given[0][:2], given[-1][:2]) < 1:
            given = (max(given[0], given[-1], key=len), *given[1:-1])
        self.waypoints: list[Point] = [(point[0], point[1]) for point in given]
        lowest = settings.lowest_altitude
        altitudes = _fill([max(p[2], lowest) if len(p) > 2 else settings.altitude for p in given])
        if len(given) == 1:
            self.segments = _circle(self.waypoints[0], altitudes, self._loiter_radius(given[0]))
        elif len(given) == 2 and max(map(len, given)) <= 3:
            self.segments = _racetrack(self.waypoints, altitudes, radius)
        else:
            corners = [(k, *each) for k in range(len(given)) for each in self._corners(given, k)]
            self.segments = _circuit(
                [point for _, point, _ in corners],
                [altitudes[k] for k, _, _ in corners] if altitudes else [],
                [fillet for _, _, fillet in corners],
            )
        self.length = sum(segment.length for segment in self.segments)

    def _loiter_radius(self, waypoint: tuple[float, ...]) -> float:
        """Positive to the right. It is widened to what the aircraft can fly."""
        asked = waypoint[3] if len(waypoint) > 3 else 0.0
        size = max(abs(asked), _TIGHTEST_LOITER * self.radius) if abs(asked) > 1 else self.radius
        return -size if asked < 0 else size

    def _corners(
        self, given: tuple[tuple[float, ...], ...], index: int
    ) -> list[tuple[Point, float]]:
        """A waypoint's corners and their fillets' radii: one, or a polygon round a loiter that is
        entered and left on tangents."""
        centre = self.waypoints[index]
        if len(given[index]) <= 3:
            return [(centre, self.radius)]
        radius = self._loiter_radius(given[index])
        side, size = math.copysign(1, radius), abs(radius)

        def tangent(other: Point, way: float) -> float:
            swing = math.acos(min(size / max(math.dist(centre, other), 1e-9), 1.0))
            return _bearing(centre, other) + way * side * swing

        entry = tangent(self.waypoints[index - 1], 1)
        leaving = tangent(self.waypoints[(index + 1) % len(given)], -1)
        turns, seconds = given[index][4:]
        least = min(
            max(turns * math.tau, seconds * self.airspeed / size, 0.5), MAX_TURNS * math.tau
        )
        sweep = least + (side * (leaving - entry) - least) % math.tau
        count = math.ceil(sweep / _LOITER_STEP)
        step = sweep / count
        reach = size / math.cos(step / 2)
        return [(_step(centre, entry + side * step * (k + 0.5), reach), size) for k in range(count)]

    def points(self, per_arc: int = 24) -> Array:
        """The closed path as north and east, shape (N, 2)."""
        points = [
            segment.point(along)
            for segment in self.segments
            for along in np.linspace(0, segment.length, per_arc if segment.curvature else 2)
        ]
        return np.array(points)


class Progress:
    """Follows a position round a course, joining it where it is nearest and best aligned."""

    def __init__(self, course: Course, north: float, east: float, track: float) -> None:
        def detour(index: int) -> float:
            segment = course.segments[index]
            along = min(max(segment.locate(north, east)[0], 0), segment.length)
            misalignment = abs(wrap(segment.heading + segment.curvature * along - track))
            return math.dist(segment.point(along), (north, east)) + course.radius * misalignment

        self._course = course
        self.index = min(range(len(course.segments)), key=detour)
        self.segment = course.segments[self.index]
        self.along, self.cross_track = self.segment.locate(north, east)
        self._flown = -min(max(self.along, 0), self.segment.length)

    def update(self, north: float, east: float) -> None:
        """Move to a new position, passing at most one segment's end."""
        self.along, self.cross_track = self.segment.locate(north, east)
        if self.along >= self.segment.length:
            self._flown += self.segment.length
            self.index = (self.index + 1) % len(self._course.segments)
            self.segment = self._course.segments[self.index]
            self.along, self.cross_track = self.segment.locate(north, east)

    @property
    def laps(self) -> float:
        """Laps flown since joining."""
        along = min(max(self.along, 0), self.segment.length)
        return max(self._flown + along, 0) / self._course.length

    def heading(self, ahead: float = 0.0) -> float:
        """The path's direction here or, unwrapped, a distance further on."""
        index, segment = self.index, self.segment
        along = min(max(self.along, 0), segment.length)
        heading = segment.heading + segment.curvature * along
        while ahead > 0:
            part = min(ahead, segment.length - along)
            heading += segment.curvature * part
            ahead -= part
            index = (index + 1) % len(self._course.segments)
            segment, along = self._course.segments[index], 0.0
        return heading

    def altitude(self) -> tuple[float, float] | None:
        """The path's altitude and slope here, if the course sets them."""
        if self.segment.altitudes is None:
            return None
        first, last = self.segment.altitudes
        slope = (last - first) / self.segment.length
        return first + slope * min(max(self.along, 0), self.segment.length), slope


def _step(point: Point, heading: float, distance: float) -> Point:
    return point[0] + distance * math.cos(heading), point[1] + distance * math.sin(heading)


def _bearing(start: Point, end: Point) -> float:
    return math.atan2(end[1] - start[1], end[0] - start[0])


def _fill(altitudes: list[float | None]) -> list[float]:
    """Carry the last given altitude on to waypoints that have none. Empty if none has."""
    known = [altitude for altitude in altitudes if altitude is not None]
    filled = known[-1:]
    for altitude in altitudes if known else ():
        filled.append(filled[-1] if altitude is None else altitude)
    return filled[1:]


def _between(altitudes: list[float], first: int, last: int) -> tuple[float, float] | None:
    return (altitudes[first], altitudes[last]) if altitudes else None


def _circle(centre: Point, altitudes: list[float], radius: float) -> list[Segment]:
    length, level = math.pi * abs(radius), _between(altitudes, 0, 0)
    return [
        Segment(_step(centre, heading - math.pi / 2, radius), heading, length, 1 / radius, level)
        for heading in (0.0, math.pi)
    ]


def _racetrack(points: list[Point], altitudes: list[float], radius: float) -> list[Segment]:
    segments = []
    for here, there in ((0, 1), (1, 0)):
        heading = _bearing(points[here], points[there])
        start = _step(points[here], heading - math.pi / 2, radius)
        leg = Segment(start, heading, math.dist(*points), 0, _between(altitudes, here, there))
        level = _between(altitudes, there, there)
        turn = Segment(leg.point(leg.length), heading, math.pi * radius, 1 / radius, level)
        segments += [leg, turn]
    return segments


def _circuit(points: list[Point], altitudes: list[float], radii: list[float]) -> list[Segment]:
    """Legs joined by fillets, which shrink where a leg is short or a corner is sharp."""
    count = len(points)
    legs = [(points[i], points[(i + 1) % count]) for i in range(count)]
    headings = [_bearing(*leg) for leg in legs]
    lengths = [max(math.dist(*leg), 1e-3) for leg in legs]
    turns = [min(max(wrap(headings[i] - headings[i - 1]), -3.14), 3.14) for i in range(count)]
    cuts = [
        min(
            radius * math.tan(abs(turns[i]) / 2), 2 * radius, lengths[i] / 2.1, lengths[i - 1] / 2.1
        )
        for i, radius in enumerate(radii)
    ]
    segments = []
    for here in range(count):
        there = (here + 1) % count
        start = _step(points[here], headings[here], cuts[here])
        length = lengths[here] - cuts[here] - cuts[there]
        leg = Segment(start, headings[here], length, 0, _between(altitudes, here, there))
        segments.append(leg)
        if abs(turns[there]) > 1e-6:
            arc = abs(turns[there]) * cuts[there] / math.tan(abs(turns[there]) / 2)
            level = _between(altitudes, there, there)
            segments.append(Segment(leg.point(length), leg.heading, arc, turns[there] / arc, level))
    return segments
