import math

import pytest

from l2f_ros.core.aircraft import Airspeeds
from l2f_ros.core.signals import Channel, State
from l2f_ros.dynamics.speed_margins import estimate_error, safe_command, speed_limits

SPEEDS = Airspeeds(min=12, cruise=18, max=28)


def blind(error):
    return State(estimated=int(Channel.AIRSPEED), airspeed_error=error)


@pytest.mark.parametrize("state", [State(airspeed_error=0.08), blind(math.nan)])
def test_a_pitot_and_a_state_from_an_old_bag_take_no_margin(state):
    assert estimate_error(state) == 0
    assert safe_command(SPEEDS, state, 11.0) == 11
    assert speed_limits(SPEEDS, state) == (12, 28)


def test_a_failed_pitot_counts_as_none():
    assert estimate_error(State(faulty=int(Channel.AIRSPEED), airspeed_error=0.1)) == 0.1


def test_the_command_keeps_two_standard_errors_from_each_limit():
    commands = [safe_command(SPEEDS, blind(0.1), wanted) for wanted in (12, 18, 28)]
    assert [0.8 * commands[0], commands[1], 1.2 * commands[2]] == pytest.approx([12, 18, 28])
    assert safe_command(SPEEDS, blind(0.6), 12) == pytest.approx(20)


@pytest.mark.parametrize("error", [0.01, 0.1, 0.2, 1.0])
def test_the_limits_narrow_but_leave_room_for_cruise_and_for_any_command(error):
    slowest, fastest = speed_limits(SPEEDS, blind(error))
    assert 12 < slowest < min(18, safe_command(SPEEDS, blind(error), 0))
    assert max(18, safe_command(SPEEDS, blind(error), 99)) < fastest < 28
