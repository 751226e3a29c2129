import math
from dataclasses import replace

import pytest

from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.signals import FRAME_TIME, Breach, Channel, Protection, RateCommand, State
from l2f_ros.supervision.envelope import EnvelopeGuard
from l2f_ros.supervision.settings import SupervisorSettings

E1 = load_aircraft("e1")
LEVEL = State(0, (0, 0, -100), (27, 0, 0), (0, 0, 0), (0, 0, 0), (0, 0, -9.8), 27, 1.2, 0.07, 0)


def worst(roll, command=0.0, commanded=True):
    """The highest step and its reason, in 30 s of a roll that is degrees as a function of time."""
    guard, steps = EnvelopeGuard(E1, SupervisorSettings()), []
    wanted = RateCommand(attitude_command=(math.radians(command), 0.0, 0.0)) if commanded else None
    for frame in range(1500):
        state = replace(LEVEL, attitude=(math.radians(roll(frame * FRAME_TIME)), 0, 0))
        guard.step(state, flying=True, command=wanted)
        steps.append((guard.protection, guard.reason))
    return max(steps)


@pytest.mark.parametrize(
    ("roll", "command", "step"),
    [
        (lambda time: -42, 45, Protection.HANDED_BACK),
        (lambda time: 22, 0, Protection.HANDED_BACK),
        (lambda time: 30 * math.sin(2 * time), 0, Protection.HANDED_BACK),
        (lambda time: 55 * (5 < time < 6.5), 0, Protection.RECOVERY),
        (lambda time: 33 * (5 < time < 9), 0, Protection.RECOVERY),
    ],
)
def test_an_attitude_far_from_its_command_is_a_breach_inside_every_limit(roll, command, step):
    assert worst(roll, command) == (step, Breach.TRACKING)


def test_a_steep_turn_as_commanded_is_no_breach_nor_is_one_that_an_autopilot_flies():
    assert worst(lambda time: 45 + 12 * math.sin(time), 45) == (Protection.NONE, "")
    assert worst(lambda time: 45, commanded=False) == (Protection.NONE, "")


@pytest.mark.parametrize(("command", "runaway"), [(0.1, True), (0.42, False)])
def test_a_quick_return_to_a_steep_command_is_no_runaway(command, runaway):
    guard = EnvelopeGuard(E1, SupervisorSettings())
    rising = replace(LEVEL, attitude=(0, 0.35, 0), rates=(0, 1.8, 0))
    for _ in range(5):
        guard.step(rising, flying=True, command=RateCommand(attitude_command=(0, command, 0)))
    assert (guard.protection == Protection.HANDED_BACK) == runaway


def test_an_aircraft_that_rolls_through_sideslip_is_allowed_more_of_it():
    _, elevator, rudder = E1.effectors
    rudder = rudder.model_copy(update={"roll": rudder.yaw, "yaw": 0.0})
    two_channel = E1.model_copy(update={"effectors": (elevator, rudder)})
    for aircraft, degrees, expected in (
        (E1, 21, [Breach.SIDESLIP]),
        (two_channel, 21, []),
        (two_channel, -27, [Breach.SIDESLIP]),
    ):
        guard = EnvelopeGuard(aircraft, SupervisorSettings())
        assert guard.breaches(replace(LEVEL, beta=math.radians(degrees))) == expected


def test_an_estimated_airspeed_is_a_breach_while_the_true_one_may_well_be():
    guard = EnvelopeGuard(E1, SupervisorSettings())
    slow = replace(LEVEL, airspeed=1.03 * E1.speeds.min, airspeed_error=0.08)
    assert guard.breaches(slow) == []
    assert guard.breaches(replace(slow, estimated=int(Channel.AIRSPEED))) == [Breach.SLOW]


@pytest.mark.parametrize(
    ("seconds", "expected"),
    [(0.3, (Protection.NONE, "")), (6, (Protection.HANDED_BACK, "sideslip"))],
)
def test_a_lasting_sideslip_is_a_breach_and_one_swing_is_not(seconds, expected):
    guard, steps = EnvelopeGuard(E1, SupervisorSettings()), []
    for frame in range(400):
        swinging = 0 < frame * FRAME_TIME < seconds
        guard.step(replace(LEVEL, beta=math.radians(-24) * swinging), flying=True)
        steps.append((guard.protection, guard.reason))
    assert max(steps) == expected
