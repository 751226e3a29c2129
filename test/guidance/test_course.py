import math

import numpy as np
import pytest

from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.guidance.course import Course, Progress
from l2f_ros.guidance.settings import GuidanceSettings

E1 = load_aircraft("e1")
COURSES = [
    (),
    ((100, -50), (-400, 300)),
    ((0, 0), (800, 0), (800, -700), (400, -300), (0, -700), (0, 0)),
    ((0, 0), (500, 0), (1000, 0), (500, 300)),
]


@pytest.mark.parametrize("waypoints", COURSES)
def test_segments_join_and_one_trip_round_is_one_lap(waypoints):
    course = Course(E1, GuidanceSettings(waypoints=waypoints))
    segments = course.segments
    for before, after in zip(segments, segments[1:] + segments[:1], strict=True):
        assert math.dist(before.point(before.length), after.start) < 1.0
    progress = Progress(course, *segments[0].start, segments[0].heading)
    for segment in segments:
        for along in np.linspace(0, segment.length, 50):
            progress.update(*segment.point(along))
            assert abs(progress.cross_track) < 1.0
    assert progress.laps == pytest.approx(1.0, abs=0.01)


def test_cross_track_is_positive_to_the_right_on_lines_and_arcs():
    course = Course(E1, GuidanceSettings())
    leg, turn = course.segments[:2]
    assert leg.locate(50, 7) == pytest.approx((50, 7))
    north, east = turn.point(turn.length / 2)
    assert turn.locate(north - 7, east) == pytest.approx((turn.length / 2, 7))


def test_latitude_and_longitude_become_metres():
    settings = GuidanceSettings(geodetic=True, waypoints=((60, 179.995), (60.01, -179.995)))
    assert Course(E1, settings).waypoints[1] == pytest.approx((1112, 556), abs=1)
