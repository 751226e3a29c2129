import dataclasses
import math

import numpy as np
import pytest

from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.signals import (
    FRAME_TIME,
    SILENT_FRAMES,
    Adaptation,
    Breach,
    Excitation,
    Mode,
    Pilot,
    Protection,
    RateCommand,
    Request,
    State,
)
from l2f_ros.supervision.settings import SupervisorSettings
from l2f_ros.supervision.supervisor import Supervisor

E1 = load_aircraft("e1")
LEVEL = State(0, (0, 0, -100), (27, 0, 0), (0, 0, 0), (0, 0, 0), (0, 0, -9.8), 27, 1.2, 0.07, 0)
EFFECTIVENESS = (-100.0, 0, 0, 0, -40.0, 0, 0, 0, -10.0)


class Rig:
    def __init__(self, mode="autonomous", frame=0):
        self.supervisor = Supervisor(E1, SupervisorSettings(mode=mode, geofence=1000))
        self.frame = frame
        self.surfaces = (0.0,) * 3

    def step(self, count=1, demand=(0.0, 4.0, 0.0), pilot=None, request=None, pti=0.0, **state):
        for _ in range(count):
            k = self.frame
            self.frame += 1
            result = self.supervisor.step(
                dataclasses.replace(LEVEL, frame=k, surfaces=self.surfaces, **state),
                demand and RateCommand(k, demand=demand, effectiveness=EFFECTIVENESS, throttle=0.6),
                Adaptation(k),
                pilot and dataclasses.replace(pilot, frame=k),
                request,
                Excitation(k - 1, deflections=(pti,) * 3),
            )
            self.surfaces = result[0].surfaces if result[0] else self.surfaces
        return result


@pytest.mark.parametrize(
    ("mode", "expected"),
    [
        (Mode.SAFETY, (-0.22, 0.0, 0.0)),
        (Mode.PASS_THROUGH, (-0.21, 0.01, 0.01)),
        (Mode.AUTONOMOUS, (0.01, -0.09, 0.01)),
    ],
)
def test_the_three_modes(mode, expected):
    actuators, _ = Rig().step(50, pilot=Pilot(sticks=(0.5, 0, 0), mode=mode), pti=0.01)
    assert actuators.surfaces == pytest.approx(expected, abs=1e-3)


def test_the_pilots_safety_position_overrides_a_request_at_once():
    rig = Rig()
    rig.step(5)
    actuators, _ = rig.step(pilot=Pilot(mode=Mode.SAFETY), request=Request(mode=Mode.AUTONOMOUS))
    assert (actuators.mode, actuators.reason) == (Mode.SAFETY, "")


def test_the_safety_position_holds_between_the_joysticks_messages():
    rig = Rig()
    rig.step(pilot=Pilot(mode=Mode.SAFETY))
    assert rig.step(100, request=Request(mode=Mode.AUTONOMOUS))[0].mode == Mode.SAFETY


def test_silent_sticks_end_pass_through():
    rig = Rig()
    rig.step(5, pilot=Pilot(mode=Mode.PASS_THROUGH))
    assert rig.step(30)[0].reason == "the sticks have gone silent"


def test_engagement_starts_from_the_pilots_last_command():
    rig = Rig("safety")
    before, _ = rig.step(20, pilot=Pilot(sticks=(0.2, -0.2, 0), mode=Mode.PASS_THROUGH))
    after, _ = rig.step(pilot=Pilot(mode=Mode.AUTONOMOUS))
    assert after.surfaces == pytest.approx(before.surfaces)


@pytest.mark.parametrize("demand", [None, (math.nan, 0.0, 0.0)])
def test_without_a_sound_command_nothing_is_repeated_and_control_is_handed_back(demand):
    rig, switch = Rig(), Pilot(mode=Mode.AUTONOMOUS)
    rig.step(5, pilot=switch)
    assert all(rig.step(demand=demand, pilot=switch)[0] is None for _ in range(SILENT_FRAMES - 1))
    actuators, _ = rig.step(demand=demand, pilot=switch)
    assert (actuators.mode, actuators.reason) == (Mode.SAFETY, "no rate command from ndi")
    assert rig.step(50, pilot=switch)[0].mode == Mode.SAFETY
    assert rig.step(request=Request(mode=Mode.AUTONOMOUS))[0].mode == Mode.AUTONOMOUS


def test_a_restarted_supervisor_does_not_engage_by_itself():
    assert Rig(frame=500).step(10, pilot=Pilot(mode=Mode.AUTONOMOUS))[0].mode == Mode.SAFETY


def test_commands_keep_within_position_and_rate_limits_whatever_comes_in():
    rig, random = Rig(), np.random.default_rng(0)
    wild = [0.0, 1e9, -1e9, math.nan, math.inf]
    surfaces = []
    for k in range(400):
        pilot = Pilot(sticks=tuple(random.choice(wild, 3)), throttle=7.0, mode=k // 40 % 3)
        demand = tuple(random.normal(0, 100, 3))
        actuators, _ = rig.step(demand=demand, pilot=pilot, pti=float(random.choice(wild)))
        assert 0 <= actuators.throttle <= 1
        surfaces.append(actuators.surfaces)
    assert (np.abs(surfaces) <= [0.44, 0.52, 0.52]).all()
    assert np.abs(np.diff(surfaces, axis=0)).max() <= 5 * FRAME_TIME + 1e-12


@pytest.mark.parametrize(
    ("reason", "state"),
    [
        (Breach.BANK, {"attitude": (-1.2, 0, 0)}),
        (Breach.PITCH, {"attitude": (0, 0.7, 0)}),
        (Breach.ALPHA, {"alpha": 0.3}),
        (Breach.TRACKING, {"attitude": (0.7, 0, 0)}),
        (Breach.SLOW, {"airspeed": 16}),
        (Breach.FAST, {"airspeed": 45}),
        (Breach.FLOOR, {"position": (0, 0, -15)}),
        (Breach.GEOFENCE, {"position": (800, 800, -100)}),
    ],
)
def test_a_lasting_breach_backs_off_the_pti_then_recovers_then_hands_back(reason, state):
    rig = Rig()
    rig.step(50)
    statuses = [rig.step(**state)[1] for _ in range(2000)]
    assert list(dict.fromkeys(status.protection for status in statuses)) == [1, 2, 3]
    assert statuses[0].pti_level < 1
    assert statuses[30].pti_level == 0
    assert (statuses[-1].mode, statuses[-1].reason) == (Mode.SAFETY, reason)


def test_a_runaway_is_handed_back_before_it_reaches_the_limit():
    actuators, _ = Rig().step(3, attitude=(0.6, 0, 0), rates=(3.0, 0, 0))
    assert (actuators.mode, actuators.reason) == (Mode.SAFETY, Breach.BANK)
    assert Rig().step(3, attitude=(0.6, 0, 0), rates=(-3.0, 0, 0))[0].mode == Mode.AUTONOMOUS
    assert Rig().step(3, attitude=(0, 0.15, 0), rates=(0, 2.2, 0))[0].mode == Mode.AUTONOMOUS


def test_upsets_that_keep_coming_back_are_handed_back_and_rare_ones_are_not():
    def after_upsets(calm_frames):
        rig = Rig()
        for state in [{"alpha": 0.3}, {"attitude": (1.2, 0, 0)}] * 4:
            rig.step(50, **state)
            status = rig.step(calm_frames)[1]
        return status.mode

    assert after_upsets(50) == Mode.SAFETY
    assert after_upsets(300) == Mode.AUTONOMOUS


def test_a_dive_is_recovered_above_the_floor_and_handed_back_at_it():
    rig = Rig()
    heights = {}
    for height in np.arange(60, 0, -0.2):
        status = rig.step(position=(0, 0, -height), velocity=(25, 0, 10))[1]
        heights.setdefault(status.protection, height)
    assert heights[Protection.RECOVERY] == pytest.approx(39, abs=0.5)
    assert heights[Protection.HANDED_BACK] == pytest.approx(20, abs=0.5)
    assert status.reason == Breach.FLOOR


def test_protection_ends_once_the_flight_is_calm():
    rig = Rig()
    assert rig.step(50, alpha=0.3)[1].protection == Protection.RECOVERY
    status = rig.step(100)[1]
    assert (status.protection, status.pti_level, status.mode) == (0, 1, Mode.AUTONOMOUS)


def fly_deflections(frames, surfaces=(0.1, -2.0, 0.0), bank=0.0, **fields):
    supervisor = Supervisor(E1, SupervisorSettings(mode="autonomous"))
    for k in range(frames):
        state = dataclasses.replace(LEVEL, frame=k, surfaces=(0.0,) * 3, attitude=(bank, 0, 0))
        command = RateCommand(k, throttle=0.6, surfaces=surfaces, **fields)
        result = supervisor.step(state, command, Adaptation(k, command=(5.0, 5.0, 5.0)))
    return result


def test_a_laws_own_deflections_are_flown_within_their_travel():
    actuators, _ = fly_deflections(20)
    assert actuators.surfaces == (0.1, E1.effectors[1].min, 0.0)
    assert actuators.throttle == 0.6


@pytest.mark.parametrize("surfaces", [(0.0, 0.0), (0.0, math.nan, 0.0), (math.inf, -math.inf, 0.0)])
def test_deflections_that_cannot_be_flown_hand_back(surfaces):
    assert fly_deflections(SILENT_FRAMES, surfaces)[1].reason == "no rate command from ndi"


@pytest.mark.parametrize(
    ("attitude", "bank", "reason"),
    [
        ((0.0, 0.0, 0.0), 0.7, ""),
        ((math.nan,) * 3, 0.7, ""),
        ((0.0, 0.01, 0.0), 0.7, Breach.TRACKING),
        ((math.nan,) * 3, 1.3, Breach.BANK),
    ],
)
def test_only_a_law_that_states_an_attitude_is_held_to_it(attitude, bank, reason):
    actuators, status = fly_deflections(20, bank=bank, attitude_command=attitude)
    assert status.reason == reason
    assert math.isfinite(sum(actuators.attitude_command))
