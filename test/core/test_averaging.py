import math

import pytest

from l2f_ros.core.averaging import SLOW_FRAMES, SLOW_TIME, StateAverage, mean_state
from l2f_ros.core.signals import FRAME_TIME, Channel, State


def test_a_mean_comes_once_in_each_slow_step_or_when_it_is_wanted():
    average = StateAverage()
    means = [average.add(State(k, airspeed=k)) for k in range(2 * SLOW_FRAMES + 1)]
    assert [(mean.frame, mean.airspeed) for mean in means if mean] == [(4, 2), (9, 7)]
    assert average.time == SLOW_TIME
    assert average.add(State(11, airspeed=11), now=True).airspeed == 10.5
    assert average.time == 2 * FRAME_TIME


def test_a_motors_tone_does_not_alias_into_the_mean():
    tone = [math.cos(math.tau * 40 * k * FRAME_TIME) for k in range(SLOW_FRAMES)]
    mean = mean_state([State(acceleration=(x, 1 + x, 0.0), commands=(x, 2.0)) for x in tone])
    assert (*mean.acceleration, *mean.commands) == pytest.approx((0, 1, 0, 0, 2))


def test_a_heading_that_wraps_and_a_fault_of_one_frame_both_survive():
    states = [State(attitude=(0.0, 0.0, yaw)) for yaw in (3.12, 3.13, 3.14, -3.13, -3.12)]
    states[0].faulty = int(Channel.AIRSPEED)
    assert mean_state(states).attitude[2] == 3.14
    assert mean_state(states).faulty == Channel.AIRSPEED


def test_states_with_another_number_of_surfaces_are_left_out():
    states = [State(surfaces=(9.0,)), State(surfaces=(1.0, 2.0)), State(surfaces=(3.0, 2.0))]
    assert mean_state(states).surfaces == (2.0, 2.0)
