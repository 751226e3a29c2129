import math

import pytest

from l2f_ros.autopilots.px4.law import RateLoop, airspeed_scale, rate_setpoints
from l2f_ros.autopilots.px4.parameters import DEFAULTS


def test_level_flight_divides_the_error_by_the_time_constant_up_to_the_rate_limit():
    assert rate_setpoints(DEFAULTS, (0.2, -0.1), (0, 0, 0), 20) == pytest.approx((0.5, -0.25, 0))
    assert rate_setpoints(DEFAULTS, (1, 1), (0, 0, 0), 20)[:2] == (
        math.radians(70),
        math.radians(60),
    )


def test_a_steady_bank_asks_for_the_rates_of_a_coordinated_turn():
    turn = 9.80665 * math.tan(0.5) / 20
    expected = (0, turn * math.sin(0.5), turn * math.cos(0.5))
    assert rate_setpoints(DEFAULTS, (0.5, 0), (0.5, 0, 0), 20) == pytest.approx(expected)


def test_feedback_scales_with_the_square_of_the_airspeed_ratio_and_feed_forward_with_the_ratio():
    outputs = RateLoop(DEFAULTS, (0, 0, 0)).torques((0.4, 0.4, 0.4), (0.1, 0.1, 0.1), 2.0)
    assert outputs == pytest.approx(
        (4 * 0.05 * 0.3 + 0.4, 4 * 0.08 * 0.3 + 0.4, 4 * 0.05 * 0.3 + 0.24)
    )


def test_the_integrators_stop_at_their_limits():
    loop = RateLoop(DEFAULTS, (0, 0, 0))
    for _ in range(500):
        outputs = loop.torques((0, 0, 0), (-1, -1, -1), 1.0)
    assert outputs == pytest.approx((0.25, 0.48, 0.25))


def test_the_loop_run_backwards_gives_the_setpoints_for_a_torque():
    forwards, backwards = RateLoop(DEFAULTS), RateLoop(DEFAULTS)
    for frame in range(200):
        wanted = [0.1 * math.sin(0.1 * frame + axis) for axis in range(3)]
        setpoints = backwards.setpoints(wanted, 0.8)
        assert forwards.torques(setpoints, (0, 0, 0), 0.8) == pytest.approx(wanted, abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "airspeed", "wanted"),
    [
        ({}, 30.0, 0.5),
        ({}, 3.0, 15 / 7),
        ({}, math.nan, 1.0),
        ({"FW_USE_AIRSPD": 0}, 30.0, 1.0),
        ({"FW_ARSP_SCALE_EN": 0}, 30.0, 1.0),
    ],
)
def test_the_gains_are_scaled_only_by_an_airspeed_that_is_in_use(changes, airspeed, wanted):
    assert airspeed_scale(DEFAULTS | changes, airspeed) == pytest.approx(wanted)
