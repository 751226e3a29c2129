import math

import pytest

from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.signals import Breach, Channel, Mode, Protection, State, Status
from l2f_ros.guidance.follower import PathFollower
from l2f_ros.guidance.settings import GuidanceSettings

CIRCLE = GuidanceSettings(waypoints=[[1000, 0]], turn_radius=100)


def on_circle(turns, radius=100, **fields):
    sin, cos = math.sin(math.tau * turns), math.cos(math.tau * turns)
    position, velocity = (1000 + radius * cos, radius * sin, -100), (-18 * sin, 18 * cos, 0)
    return State(1, position, velocity, airspeed=18, **fields)


def test_laps_count_from_the_start_of_control():
    follower = PathFollower(load_aircraft("x8"), CIRCLE)
    modes = [Mode.EXCITE] * 70 + [Mode.AUTONOMOUS] * 110
    laps = [follower.step(on_circle(k / 100), Status(mode=m)).laps for k, m in enumerate(modes)]
    assert laps.index(1) == pytest.approx(170, abs=1)


def test_from_a_fence_it_makes_for_the_course_and_not_for_the_origin():
    status = Status(mode=Mode.AUTONOMOUS, protection=Protection.RECOVERY, reason=Breach.GEOFENCE)
    guidance = PathFollower(load_aircraft("x8"), CIRCLE).step(on_circle(0.5, 400), status)
    assert guidance.course == pytest.approx(0, abs=0.2)


@pytest.mark.parametrize(("asked", "flown"), [(12.1, 13.0), (13.2, 13.2), (27.9, 27.0)])
def test_the_airspeed_keeps_a_gust_away_from_the_limits(asked, flown):
    follower = PathFollower(load_aircraft("x8"), GuidanceSettings(airspeed=asked))
    assert follower.step(on_circle(0)).airspeed == flown


def test_it_flies_faster_on_an_estimated_airspeed():
    follower = PathFollower(load_aircraft("x8"), CIRCLE)
    assert follower.step(on_circle(0)).airspeed == 18
    assert follower.step(on_circle(0, faulty=int(Channel.AIRSPEED))).airspeed == pytest.approx(19.8)


def test_with_no_pitot_a_slow_command_is_raised_by_the_airspeeds_error():
    follower = PathFollower(load_aircraft("x8"), CIRCLE.model_copy(update={"airspeed": 13.5}))
    blind = on_circle(0, estimated=int(Channel.AIRSPEED), airspeed_error=0.1)
    assert follower.step(blind).airspeed == pytest.approx(load_aircraft("x8").speeds.min / 0.8)
