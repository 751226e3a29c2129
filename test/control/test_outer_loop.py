import dataclasses
import math

import pytest

from l2f_ros.control.outer_loop import OuterLoop
from l2f_ros.control.settings import NdiSettings
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.averaging import SLOW_FRAMES, SLOW_TIME
from l2f_ros.core.signals import (
    FRAME_TIME,
    ZERO3,
    Breach,
    Channel,
    Guidance,
    Mode,
    Protection,
    State,
    Status,
)
from l2f_ros.scenario import load_scenario
from l2f_ros.wiring.stages import STAGES

E1 = load_aircraft("e1")
G, V = 9.80665, 27.0
LEVEL = State(0, (0, 0, -100.0), (V, 0, 0), (0.0, 0.06, 0.0), ZERO3, ZERO3, V, 1.2, 0.06, 0.0)
LEVEL.throttle = 0.4


def settle(guidance, status=None, state=LEVEL, frequencies=(5, 5, 5), frames=600, aircraft=E1):
    """The loop, after the aircraft has stayed in one state."""
    outer = OuterLoop(aircraft, NdiSettings())
    for frame in range(frames):
        fresh = guidance and dataclasses.replace(guidance, frame=frame)
        now = dataclasses.replace(state, frame=frame)
        outer.step(now, state.airspeed, fresh, status, frequencies)
    return outer


def recovering(reason):
    return Status(mode=Mode.AUTONOMOUS, protection=Protection.RECOVERY, reason=reason)


def test_a_turn_goes_the_short_way_and_no_steeper_than_the_limit():
    assert settle(Guidance(course=4.0, airspeed=V)).attitude[0] == pytest.approx(-math.pi / 4)


def test_after_an_upset_the_turn_to_the_course_is_faded_in():
    turn, flying = Guidance(course=2.0, airspeed=V), Status(mode=Mode.AUTONOMOUS)
    outer, banks = settle(turn, recovering(Breach.UPSET), frames=5), []
    for _ in range(600):
        outer.step(LEVEL, V, turn, flying, (5, 5, 5))
        banks.append(outer.attitude[0])
    assert 0 < banks[150] < 0.1
    assert banks[-1] > 0.7


def test_an_autopilot_in_excite_is_rolled_gently():
    turn = Guidance(course=2.0, airspeed=V)
    excite, control = (
        settle(turn, Status(mode=mode), frames=50).attitude[0]
        for mode in (Mode.EXCITE, Mode.AUTONOMOUS)
    )
    assert 0.1 < excite <= 0.25 < control


@pytest.mark.parametrize(("frequency", "share"), [(5.0, 1.0), (1.0, 0.5)])
def test_the_pitch_is_the_flight_path_plus_alpha(frequency, share):
    climb = Guidance(flight_path=0.08, airspeed=V)
    outer = settle(climb, frequencies=(5, frequency, 5), frames=1500)
    assert outer.attitude[1] == pytest.approx(0.06 + share * 0.08, rel=1e-3)


def test_a_gust_in_alpha_reaches_the_command_slowly():
    outer, level = settle(Guidance(airspeed=V), frames=1), Guidance(1, airspeed=V)
    gust = dataclasses.replace(LEVEL, alpha=0.08, velocity=(V, 0, V * math.sin(0.02)))
    for _ in range(75):
        outer.step(gust, V, level, None, (20, 20, 20))
    felt = 1.0 - (SLOW_TIME - FRAME_TIME) / 2  # s, since the aim is held between slow steps
    assert outer.attitude[1] == pytest.approx(0.06 + 0.02 * (1 - math.exp(-felt / 1.5)), abs=3e-4)


def test_past_the_limit_of_alpha_the_nose_goes_down():
    stalling = dataclasses.replace(LEVEL, alpha=0.25, attitude=(0.0, 0.3, 0.0))
    outer = settle(Guidance(flight_path=0.1, airspeed=V), state=stalling)
    assert outer.attitude[1] == pytest.approx(0.3 + 2 * (0.8 * E1.limits.alpha - 0.25))


def test_the_command_moves_at_the_rate_limit_and_trails_by_the_lag():
    outer, turn = settle(None, frames=1), Guidance(course=2.0, airspeed=V)
    for _ in range(40):
        outer.step(LEVEL, V, turn, None, (10, 5, 5), 0.3, (0.1, 0.0, 0.0))
    assert outer.attitude_rates[0] == pytest.approx(0.3, rel=0.01)
    assert outer.roll.value - outer.attitude[0] == pytest.approx(0.03, rel=0.01)


def test_until_engagement_the_commands_follow_the_aircraft():
    banked = dataclasses.replace(LEVEL, attitude=(-0.4, 0.2, 0.0), throttle=0.7)
    outer = settle(Guidance(course=1.0, airspeed=V), Status(mode=Mode.SAFETY), banked)
    assert (*outer.attitude, outer.throttle) == pytest.approx((-0.4, 0.2, 0.7), abs=0.003)
    excite = Status(mode=Mode.EXCITE)
    excited = settle(Guidance(course=2.0, airspeed=V), excite, banked, frames=600)
    assert excited.attitude[0] == pytest.approx(math.pi / 4)


@pytest.mark.parametrize(
    ("reason", "bank", "pitch"),
    [(Breach.BANK, 0.0, 0.06), (Breach.FLOOR, 0.0, 0.16), (Breach.GEOFENCE, math.pi / 4, 0.16)],
)
def test_a_recovery_is_level_but_for_the_floor_and_the_fence(reason, bank, pitch):
    outer = settle(Guidance(course=1.0, flight_path=0.1, airspeed=V), recovering(reason))
    assert outer.attitude == pytest.approx((bank, pitch), abs=1e-4)


def test_with_no_guidance_it_orbits_at_its_altitude():
    assert settle(None, frames=20).attitude[0] == 0
    outer = settle(None)
    assert outer.attitude == pytest.approx((math.radians(20), 0.06))
    low = dataclasses.replace(LEVEL, frame=600, position=(0, 0, -50.0))
    for _ in range(600):
        outer.step(low, V, None, None, (5, 5, 5))
    assert outer.attitude[1] == pytest.approx(0.16)


def test_each_axis_trails_by_its_own_lag():
    outer, turn = settle(None, frames=1), Guidance(course=2.0, flight_path=0.1, airspeed=V)
    for _ in range(5 + SLOW_FRAMES):
        outer.step(LEVEL, V, turn, None, (4, 5, 9), 2.0, (0.1, 0.2, 0.7))
    roll, pitch = outer.roll, outer.pitch
    assert min(roll.rate, pitch.rate, outer.roll_acceleration, outer.pitch_acceleration) > 0.01
    assert outer.attitude == (roll.value - 0.1 * roll.rate, pitch.value - 0.2 * pitch.rate)
    assert outer.attitude_rates == (
        roll.rate - 0.1 * outer.roll_acceleration,
        pitch.rate - 0.2 * outer.pitch_acceleration,
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_the_commands_keep_inside_the_aircrafts_limits(sign):
    limits = E1.limits.model_copy(update={"bank": 0.5, "pitch": 0.05})
    wide = Guidance(course=2.0 * sign, flight_path=0.12 * sign, airspeed=V)
    outer = settle(wide, aircraft=E1.model_copy(update={"limits": limits}))
    assert outer.attitude == pytest.approx((0.4 * sign, 0.035 * sign))


def test_past_the_negative_limit_of_alpha_the_nose_goes_up():
    pushed = dataclasses.replace(LEVEL, alpha=-0.2, attitude=(0.0, -0.1, 0.0))
    outer = settle(Guidance(airspeed=V), state=pushed)
    assert outer.attitude[1] == pytest.approx(-0.1 + 2 * (0.2 - 0.5 * E1.limits.alpha))


@pytest.mark.parametrize(
    ("faulty", "reported", "expected"),
    [(Channel.SURFACES, 0.0, 0.5), (Channel.SURFACES, 0.3, 0.3), (0, 0.0, 0.0)],
)
def test_a_throttle_that_is_not_reported_starts_at_half(faulty, reported, expected):
    state = dataclasses.replace(LEVEL, faulty=int(faulty), throttle=reported)
    assert settle(Guidance(airspeed=V), state=state, frames=1).throttle == expected


def test_without_guidance_its_last_speed_and_the_altitude_are_held():
    last = Guidance(airspeed=V + 0.1)
    outer = settle(last, frames=1)
    for frame in range(1, 400):
        sunk = dataclasses.replace(LEVEL, frame=frame, position=(0, 0, -100.0 + 60 * (frame > 30)))
        outer.step(sunk, V, last, None, (5, 5, 5))
    assert outer.attitude[1] == pytest.approx(0.06 + 0.1, abs=1e-3)
    assert outer.throttle > 0.55  # for the climb


@pytest.mark.parametrize(
    ("reason", "airspeed", "bank"),
    [(Breach.SLOW, 17.82, 29.6), (Breach.SLOW, 17.0, 0.0), (Breach.FAST, 43.05, 22.5)],
)
def test_the_further_past_a_limit_of_speed_the_less_a_recovery_steers(reason, airspeed, bank):
    state = dataclasses.replace(LEVEL, airspeed=airspeed)
    outer = settle(Guidance(course=2.0, airspeed=V), recovering(reason), state)
    assert outer.attitude[0] == pytest.approx(math.radians(bank), abs=1e-4)


def test_a_recovery_from_a_stall_is_level_however_fast():
    stalled = dataclasses.replace(LEVEL, alpha=0.3)
    assert (
        settle(Guidance(course=2.0, airspeed=V), recovering(Breach.ALPHA), stalled).attitude[0] == 0
    )


def test_a_recovery_frees_a_fixed_throttle():
    idle = Guidance(airspeed=V, fixed_throttle=True, throttle=0.0)
    slow = dataclasses.replace(LEVEL, airspeed=17.0)
    assert settle(idle, frames=100).throttle == 0
    assert settle(idle, recovering(Breach.SLOW), slow, frames=100).throttle == 1


@pytest.mark.parametrize(("backend", "follows"), [("ardupilot", True), ("px4", False)])
def test_in_excite_the_commands_follow_an_autopilot_that_keeps_its_own_path(backend, follows):
    """ArduPlane loiters one way while the course turns the other. Control must start from there."""
    ndi = STAGES[0].build(load_scenario("nominal", {"vehicle.backend": backend}))
    banked = dataclasses.replace(LEVEL, attitude=(-0.4, 0.06, 0.0), surfaces=(0.0,) * 3)
    for frame in range(100):
        turn, now = (
            Guidance(frame, course=2.0, airspeed=V),
            dataclasses.replace(banked, frame=frame),
        )
        roll = ndi.step(now, turn, None, Status(mode=Mode.EXCITE)).attitude_command[0]
    assert (abs(roll + 0.4) < 0.01) == follows
