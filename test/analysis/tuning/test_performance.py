"""The settings of speed and height are those that make the autopilot arrive at what was flown."""

import numpy as np
import pytest
from sawtooth import AIRCRAFT, Plane

from l2f_ros.analysis.identification.flown import describe_flown, flown_in
from l2f_ros.analysis.tuning.performance import energy_settings, trim_airspeed
from l2f_ros.autopilots.firmware import find_law


def flight(thin=1.0, **stated):
    """At an equivalent 15 m/s: level at 0.4, climbing at 5 m/s and gliding at 2.4."""
    stretches = [
        np.tile([[15 * thin], [1.225 / thin**2], [throttle], [0], [climb], [0], [-9.8]], frames)
        for throttle, climb, frames in ((0.4, 0, 1000), (1, 5, 300), (0, -2.4, 300))
    ]
    return describe_flown(stretches, {}, **stated)


def settings(stated, flown, **values):
    law = find_law("px4" if "PX4" in stated else "ardupilot", values, stated, "log")
    found, _ = energy_settings(law, law.defaults | values, flown)
    names = law.performance
    return [found.get(name) for name in (names.trim_throttle, names.climb, names.sink)]


@pytest.mark.parametrize(
    ("minor", "values", "wanted"),
    [
        (13, {}, [0.4, 4, 2.4]),
        (14, {}, [0.33, 4, 2.4]),
        (16, {}, [0.33, 4, 2.0]),
        (16, {"WEIGHT_BASE": 2, "WEIGHT_GROSS": 2.88}, [0.33, 5.8, 1.7]),
    ],
)
def test_px4_is_given_the_values_of_sea_level(minor, values, wanted):
    assert settings(f"PX4 1.{minor}.0", flight(1.2), **values) == wanted


def test_a_bags_throttle_is_a_share_of_max_throttle():
    flown = flight(full_throttle=0.625)
    assert settings("PX4 1.16.0", flown, FW_THR_MAX=0.625) == [0.25, 4, 2.4]
    assert settings("PX4 1.16.0", flown)[1] is None


@pytest.mark.parametrize(
    ("stated", "values", "wanted"),
    [
        ("PX4 1.16.0", {"FW_BAT_SCALE_EN": 1}, 0.32),
        (
            "ArduPlane 4.5.7",
            {"FWD_BAT_VOLT_MIN": 13, "FWD_BAT_VOLT_MAX": 17, "AIRSPEED_CRUISE": 15},
            32,
        ),
    ],
)
def test_battery_compensation_is_counted_once(stated, values, wanted):
    assert settings(stated, flight(battery_scale=1.25), **values)[0] == wanted
    assert settings(stated, flight(), **values)[0] is None


@pytest.mark.parametrize(("limit", "climb"), [(15, 2.7), (0, 4), (10, 1.4)])
def test_arduplanes_climb_is_within_the_pitch_limit_of_tecs(limit, climb):
    for stated, trim in (("4.4", {"TRIM_ARSPD_CM": 1500}), ("4.6", {"AIRSPEED_CRUISE": 15})):
        found = settings(f"ArduPlane {stated}", flight(), TECS_PITCH_MAX=limit, **trim)
        assert found[1] == climb


def test_the_trim_airspeed_is_compared_in_metres_a_second():
    law = find_law("ardupilot", {}, "ArduPlane 4.4.4", "log")
    for present, wanted in ((1500, None), (1200, 15)):
        values = law.defaults | {"TRIM_ARSPD_CM": present}
        assert trim_airspeed(law, values, flight(), limited=True) == wanted


def test_a_trim_airspeed_that_the_flight_passed_through_is_kept():
    law = find_law("ardupilot", {}, "ArduPlane 4.6.0", "log")
    varied, values = flight(airspeeds=(13.0, 19.0)), law.defaults | {"AIRSPEED_CRUISE": 18}
    assert trim_airspeed(law, values, varied, limited=True) is None
    assert trim_airspeed(law, values, varied, limited=False) == 15


def test_the_fit_gives_the_rates_at_the_trim_airspeed_and_the_autopilot_s_throttle():
    plane = Plane()
    flown, true = flown_in([plane.log()], AIRCRAFT), 19 * (1.225 / 1.2) ** 0.5
    found = settings("PX4 1.13.0", flown, FW_AIRSPD_TRIM=19, FW_THR_MAX=0.8)
    climb, sink = (true * plane.slope(true, throttle) for throttle in (0.8, 0))
    assert found == pytest.approx([plane.trim(true), 0.8 * climb, -sink], rel=0.05)
    assert settings("PX4 1.13.0", flown, FW_AIRSPD_TRIM=30) == [None] * 3
