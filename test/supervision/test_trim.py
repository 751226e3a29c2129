"""The trim monitor, on sticks that follow the motion as a linear aircraft's do."""

import math

import numpy as np
import pytest
from point_mass import averaged

from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, Channel, State
from l2f_ros.dynamics.axes import PITCH, ROLL, YAW
from l2f_ros.supervision.trim import Jump, TrimMonitor

E1 = load_aircraft("e1")
ONSET = 25.0


def jumps(shift=(0, 0, 0), speed=1.0, tone=0.0, aircraft=E1, **fields):
    """From the onset the sticks are off by `shift` degrees, and the speed goes to this share."""
    monitor, rng, states = TrimMonitor(aircraft), np.random.default_rng(0), []
    for frame, noise in enumerate(rng.normal(0, 0.01, (1800, 3))):
        time = frame * FRAME_TIME
        late = min(max(time - ONSET, 0) / 3, 1)
        share, turn = 1 + (speed - 1) * late, 0.2 * math.sin(0.5 * time)
        sticks = noise + np.array([-0.2 * turn, 0.07 / share, 0.1 * turn]) / share
        sticks += np.radians(shift) * (time > ONSET)
        shake = tone * math.sin(math.tau * 40.02 * time)
        state = State(
            frame,
            rates=(0, 0, turn),
            acceleration=(0, shake, shake - GRAVITY),
            airspeed=E1.speeds.cruise * share,
            throttle=0.5,
            commands=tuple(sticks @ aircraft.mixer()),
            **fields,
        )
        states.append(state)
    return list(filter(None, map(monitor.step, averaged(states))))


@pytest.mark.parametrize(
    ("shift", "expected"),
    [
        ((5, 0, 0), Jump(ROLL, True)),
        ((0, 5, 0), Jump(PITCH, True)),
        ((0, 0, 15), Jump(YAW, False)),
        ((6, 0, 6), Jump(ROLL, False)),
        ((0, -1.7, 0), Jump(PITCH, False)),
    ],
)
def test_a_jump_is_put_down_to_the_axis_that_shows_it(shift, expected):
    assert jumps(shift, tone=2.0) == [expected]


def test_a_rudder_on_the_roll_stick_is_allowed_a_rudders_wander():
    _, elevator, rudder = E1.effectors
    rudder = rudder.model_copy(update={"roll": rudder.yaw, "yaw": 0.0})
    two_channel = E1.model_copy(update={"effectors": (elevator, rudder)})
    assert jumps((15, 0, 0), aircraft=two_channel) == [Jump(ROLL, False)]


@pytest.mark.parametrize("speed", [0.75, 1.4])
def test_another_speed_is_no_jump(speed):
    assert not jumps(speed=speed)


def test_with_no_pitot_a_jump_must_be_more_than_the_airspeeds_error_explains():
    guessed = {"estimated": int(Channel.AIRSPEED), "airspeed_error": 0.1}
    assert not jumps((0, 2, 0), **guessed)
    assert jumps((0, 7, 0), **guessed) == [Jump(PITCH, True)]
