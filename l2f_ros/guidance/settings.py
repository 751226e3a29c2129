"""Parameters of the guidance node."""

from __future__ import annotations

import math

from pydantic import model_validator

from l2f_ros.core.parameters import FieldError, Settings, parameter

MAX_WAYPOINTS = 500
MAX_TURNS = 10  # of one loiter
_MAX_LOITERS = 20
HEADROOM = 15.0  # m from the floor to a mission's lowest altitude
MAX_RANGE = 200_000.0


class GuidanceSettings(Settings):
    """The course. Whatever is left out follows from the aircraft's cruise speed."""

    waypoints: tuple[tuple[float, ...], ...] = parameter(
        (),
        "m",
        "[north, east] or [north, east, altitude] from the origin. One makes a circle, two a "
        "racetrack, more a circuit. With none, a racetrack starts at the origin and heads north. "
        "A loiter adds radius (negative to the left), least turns and least seconds. "
        "May name a .plan or .waypoints file.",
        max_length=MAX_WAYPOINTS,
    )
    geodetic: bool = parameter(
        False, "", "Waypoints are [latitude, longitude] in degrees, with altitude in m as before."
    )
    origin: tuple[float, float] | None = parameter(
        None, "deg", "Latitude and longitude of the origin; by default, the first waypoint."
    )
    altitude: float | None = parameter(
        None, "m", "Above the origin; by default, that at engagement.", gt=0, le=12_000
    )
    airspeed: float | None = parameter(None, "m/s", "By default, cruise.", gt=0, le=400)
    turn_radius: float | None = parameter(
        None, "m", "By default, that of a 27 degree bank.", ge=5, le=50_000
    )
    max_flight_path: float = parameter(0.15, "rad", "Steepest climb or descent.", gt=0, le=0.5)
    plan: str = parameter("", "", "Set from a mission file: its name.", max_length=300)
    plan_notes: tuple[str, ...] = parameter(
        (), "", "Set from a mission file: what is not flown as planned."
    )
    plan_airspeed: float | None = parameter(
        None, "m/s", "Set from a mission file: the speed that it asks for."
    )
    plan_airspeed_place: str = parameter(
        "", "", "Set from a mission file: where it asks for that speed.", max_length=400
    )
    lowest_altitude: float = parameter(
        0.0,
        "m",
        "Waypoints below this are flown at it. With a mission file, it follows from the floor.",
        ge=0,
        le=12_000,
    )
    performance_card: bool = parameter(
        False,
        "",
        "Once the model is good in Control, climb, fly level and glide at several airspeeds. The "
        "laps count from the card's end.",
    )
    card_height: float = parameter(
        60.0,
        "m",
        "How far above the course the card climbs, or how much height a glider spends on it.",
        ge=20,
        le=1000,
    )
    stall_approach: bool = parameter(
        False, "", "End the card with an approach to the stall, below the least airspeed."
    )

    @model_validator(mode="after")
    def _check_waypoints(self) -> GuidanceSettings:
        if sum(len(point) == 6 for point in self.waypoints) > _MAX_LOITERS:
            raise FieldError("waypoints", f"has more than {_MAX_LOITERS} loiters")
        if self.stall_approach and not self.performance_card:
            raise FieldError("stall_approach", "is a part of the card; set performance_card too")
        if self.origin is not None:
            _check_geodetic("origin", self.origin)
        for index, point in enumerate(self.waypoints):
            field = f"waypoints.{index}"
            if len(point) not in (2, 3, 6):
                cause = f"should hold 2 or 3 numbers, or 6 for a loiter, not {len(point)}"
                raise FieldError(field, cause)
            if len(point) == 6 and not (abs(point[3]) <= 50_000 and 0 <= point[4] <= MAX_TURNS):
                cause = f"a loiter has a radius of up to 50 km, and up to {MAX_TURNS} turns"
                raise FieldError(field, cause)
            if len(point) > 2 and not 0 < point[2] <= 12_000:
                raise FieldError(field, "the altitude should be above 0 and at most 12000 m")
            if self.geodetic:
                _check_geodetic(field, point)
        points = self.local_waypoints()
        for index, point in enumerate(points):
            if math.hypot(point[0], point[1]) > MAX_RANGE:
                raise FieldError(f"waypoints.{index}", f"is over {MAX_RANGE:.0f} m from the origin")
            if index and math.dist(point[:2], points[index - 1][:2]) < 1:
                raise FieldError(f"waypoints.{index}", "is within 1 m of the one before it")
        return self

    def warnings(self) -> list[str]:
        """Every way in which the course differs from its mission file, for showing to the user."""
        notes = list(self.plan_notes)
        low = [p[2] for p in self.waypoints if len(p) > 2 and p[2] < self.lowest_altitude]
        if low:
            floor = min(low) - HEADROOM
            advice = f"to fly it as planned, set supervisor.altitude_floor to {floor:g}"
            if floor < 0:
                advice = f"no floor may be below the ground, so plan {HEADROOM:g} m or more"
            notes.append(
                f"it goes down to {min(low):g} m, but is flown at {self.lowest_altitude:g} m or "
                f"more, to clear the floor of {self.lowest_altitude - HEADROOM:g} m; {advice}"
            )
        return [f"{self.plan}: {note}" for note in notes] if self.plan else []

    def geodetic_origin(self) -> tuple[float, float] | None:
        """Where on Earth the origin is, if the course says. A back end reports position from it."""
        if self.origin is None and self.geodetic and self.waypoints:
            return self.waypoints[0][0], self.waypoints[0][1]
        return self.origin

    def local_waypoints(self) -> tuple[tuple[float, ...], ...]:
        """The waypoints in metres north and east of the origin."""
        origin = self.geodetic_origin()
        if not self.geodetic or origin is None:
            return self.waypoints
        return tuple((*project(point[0], point[1], origin), *point[2:]) for point in self.waypoints)


def project(latitude: float, longitude: float, origin: tuple[float, float]) -> tuple[float, float]:
    """Metres north and east: azimuthal equidistant on a 6371 km sphere, as PX4's local frame."""
    lat, lat0 = math.radians(latitude), math.radians(origin[0])
    lon = math.radians(longitude - origin[1])
    north = math.cos(lat0) * math.sin(lat) - math.sin(lat0) * math.cos(lat) * math.cos(lon)
    east = math.cos(lat) * math.sin(lon)
    up = math.sin(lat0) * math.sin(lat) + math.cos(lat0) * math.cos(lat) * math.cos(lon)
    distance = 6_371_000 * math.atan2(math.hypot(north, east), up)
    bearing = math.atan2(east, north)
    return distance * math.cos(bearing), distance * math.sin(bearing)


def _check_geodetic(field: str, point: tuple[float, ...]) -> None:
    if abs(point[0]) > 90 or abs(point[1]) > 180:
        raise FieldError(field, "latitude should be within 90 degrees, and longitude within 180")
