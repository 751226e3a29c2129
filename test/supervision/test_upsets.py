import math
from dataclasses import replace

import pytest

from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, Breach, Protection, RateCommand, State
from l2f_ros.supervision.envelope import EnvelopeGuard
from l2f_ros.supervision.settings import SupervisorSettings
from l2f_ros.supervision.upsets import NO_PROGRESS, REPEATED

E1 = load_aircraft("e1")
LEVEL = State(0, (0, 0, -300), (27, 0, 0), (0, 0, 0), (0, 0, 0), (0, 0, -9.8), 27, 1.2, 0.07, 0)
INVERTED = {"attitude": (3.0, 0, 0)}
RECOVERING = Protection.RECOVERY, Breach.UPSET
CONTROL = RateCommand()


class Rig:
    def __init__(self, engage_in_upset=True):
        self.guard = EnvelopeGuard(E1, SupervisorSettings(engage_in_upset=engage_in_upset))

    def fly(self, seconds, command=CONTROL, **state):
        """The step and its reason after so long, or at a hand-back."""
        for _ in range(round(seconds / FRAME_TIME)):
            self.guard.step(replace(LEVEL, **state), flying=True, command=command)
            if self.guard.protection == Protection.HANDED_BACK:
                break
        return self.guard.protection, self.guard.reason


@pytest.mark.parametrize(
    "state", [INVERTED, {"attitude": (0, -math.pi / 2, 0)}, {"alpha": 0.4}, {"airspeed": 0}]
)
def test_the_recovery_starts_with_the_engagement_and_ends_in_level_flight(state):
    rig = Rig()
    assert rig.fly(FRAME_TIME, **state) == rig.fly(3, **state) == RECOVERING
    assert rig.fly(2) == (Protection.NONE, "")
    assert rig.guard.off_course
    rig.fly(9)
    assert not rig.guard.off_course


def test_without_the_setting_or_in_excite_an_inverted_aircraft_is_handed_back():
    handed_back = Protection.HANDED_BACK, Breach.BANK
    assert Rig(False).fly(0.1, **INVERTED) == Rig().fly(0.1, None, **INVERTED) == handed_back


def test_in_flight_a_runaway_rate_starts_it_at_once_and_a_gust_on_alpha_does_not():
    rig = Rig()
    rig.fly(1)
    assert rig.fly(0.3, alpha=0.3) == (Protection.RECOVERY, Breach.ALPHA)
    rig.fly(2)
    assert rig.fly(0.5, airspeed=17) == (Protection.RECOVERY, Breach.SLOW)
    rig.fly(1)
    assert rig.fly(FRAME_TIME, attitude=(0.6, 0, 0), rates=(3.0, 0, 0)) == RECOVERING


@pytest.mark.parametrize(
    ("seconds", "state"), [(0.5, {"alpha": 0.3}), (FRAME_TIME, {"attitude": (0.7, 0, 0)})]
)
def test_in_flight_a_lasting_stall_or_a_lost_command_starts_it(seconds, state):
    rig = Rig()
    rig.fly(1)
    assert rig.fly(seconds, **state) == RECOVERING


def test_a_slow_recovery_goes_on_and_one_that_makes_no_progress_is_handed_back():
    rig = Rig()
    for roll in (3.0, 2.5, 2.0, 1.5):
        assert rig.fly(4, attitude=(roll, 0, 0)) == RECOVERING
    assert rig.fly(27 / GRAVITY - 0.1, attitude=(1.5, 0, 0)) == RECOVERING
    assert rig.fly(0.2, attitude=(1.5, 0, 0)) == (Protection.HANDED_BACK, NO_PROGRESS)


def test_a_recovery_that_stops_inside_the_limits_is_left_to_the_course():
    rig = Rig()
    rig.fly(1, **INVERTED)
    assert rig.fly(6.5, airspeed=19.5) == RECOVERING
    assert rig.fly(1, airspeed=19.5) == (Protection.NONE, "")


def test_the_floor_and_the_greatest_speed_still_hand_back():
    rig, dive = Rig(), {"attitude": (0, -1, 0), "velocity": (15, 0, 23)}
    assert rig.fly(2, position=(0, 0, -40), **dive) == RECOVERING
    assert rig.fly(0.1, position=(0, 0, -19), **dive) == (Protection.HANDED_BACK, Breach.FLOOR)
    rig = Rig()
    ends = [rig.fly(3, attitude=(roll, 0, 0), airspeed=50) for roll in (3.0, 2.0, 1.0)]
    assert ends == [RECOVERING, RECOVERING, (Protection.HANDED_BACK, Breach.FAST)]


def test_upsets_that_keep_coming_back_are_handed_back_and_rare_ones_are_not():
    def after_four(calm):
        rig = Rig()
        for _ in range(3):
            rig.fly(1, **INVERTED)
            rig.fly(calm)
        return rig.fly(1, **INVERTED)

    assert after_four(3) == (Protection.HANDED_BACK, REPEATED)
    assert after_four(10) == RECOVERING
