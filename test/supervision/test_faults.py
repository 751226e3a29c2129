"""Faults in flight, on small aircraft with slow servos, vibration and no vanes."""

import dataclasses
import math

import numpy as np
import pytest
from point_mass import averaged

from l2f_ros import api
from l2f_ros.core.aircraft import Effector, load_aircraft
from l2f_ros.core.signals import FRAME_TIME, Breach, Channel, Protection, RateCommand, State
from l2f_ros.reports.verdict import verdict_lines, verdict_tone
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator import runner
from l2f_ros.simulator.runner import InProcessFlight
from l2f_ros.studies.campaign.plan import load_plan
from l2f_ros.supervision.envelope import EnvelopeGuard
from l2f_ros.supervision.faults import Faults
from l2f_ros.supervision.notices import Notices
from l2f_ros.supervision.settings import SupervisorSettings

E1 = load_aircraft("e1")
ZERO = (0.0, 0.0, 0.0)
LEVEL = State(0, (0, 0, -100), (27, 0, 0), ZERO, ZERO, (0, 0, -9.8), 27, 1.2, 0.0, 0.0, ZERO, 0.5)


def fly(name, duration, learning=False, **failures):
    """The outcome, the notices, the height lost and the lowest airspeed, without its noise."""
    values = {"duration": duration, "plant.failures": failures, "modeling.enabled": learning}
    newest, notices, heights, speeds = {}, [], [], []
    flight = InProcessFlight(load_scenario(name, values), newest.__setitem__)
    while (outcome := flight.step()) is None:
        notices += filter(None, [newest["status"].notice])
        heights.append(-newest["truth"].position[2])
        speeds.append(newest["state"].airspeed)
    flight.bridge.vehicle.close()
    return (
        outcome,
        notices,
        heights[0] - min(heights),
        np.convolve(speeds, [0.1] * 10, "valid").min(),
    )


@pytest.mark.parametrize(
    ("duration", "failures"),
    [
        (8, {"pitot_blocked": 2}),
        (12, {"pitot_blocked": 2, "pitot_leak": 3}),
        (24, {"pitot_drift": 2, "pitot_drift_rate": 0.04}),
        (15, {"pitot_stuck": 0}),
    ],
)
def test_a_failed_pitot_is_announced_and_the_flight_goes_on(duration, failures):
    outcome, notices, lost, _ = fly("ultrastick", duration, **failures)
    assert outcome.result == "time limit"
    assert [text for text in notices if "Pitot" in text] == ["Pitot failed: airspeed is estimated"]
    assert lost < 15


@pytest.mark.parametrize(("name", "leak"), [("ultrastick", 1), ("ultrastick", 3), ("x8", 3)])
def test_a_leaking_pitot_is_dropped_before_it_has_misled_the_airspeed_by_half(name, leak):
    failures = {"pitot_blocked": 3, "pitot_leak": leak}
    record = runner.fly(load_scenario(name, {"duration": 9, "plant.failures": failures}))
    true = np.linalg.norm(record.column("truth", "velocity") - record.vehicle["wind"], axis=1)
    share = record.column("state", "airspeed") / true
    assert record.outcome.result == "time limit"
    assert share.min() > 0.55
    assert share[-100:] == pytest.approx(1, abs=0.25)


def test_a_noisy_pitot_is_not_taken_to_leak():
    record = runner.fly(load_scenario("ultrastick", {"duration": 30, "plant.sensors.noise": 5}))
    assert not (record.column("state", "faulty").astype(int) & Channel.AIRSPEED).any()


@pytest.mark.parametrize(
    ("row", "duration"), [(34, 30), (53, 50), (64, 15), (62, 33), (160, 25), (493, 33)]
)
def test_a_calm_or_a_wind_that_is_yet_to_be_learned_is_no_fault_of_the_pitot(row, duration):
    scenario = load_plan("hobby").flight_scenario(row).with_values({"duration": duration})
    assert not runner.fly(scenario).column("state", "faulty").astype(int).any()


@pytest.mark.parametrize(
    ("name", "failures", "reason"),
    [
        ("ultrastick", {"motor_stop": 2}, "motor stopped or lost power"),
        ("ultrastick", {"gps_loss": 2}, "position lost"),
    ],
)
def test_a_failure_is_named_and_handed_back_with_speed_and_height(name, failures, reason):
    outcome, notices, lost, slowest = fly(name, 32, learning=True, **failures)
    assert (outcome.result, outcome.reason) == ("handed back", reason)
    assert notices[-1] == f"Handed back: {reason}"
    assert lost < 25
    assert slowest > load_aircraft(name).speeds.min


def jammed(duration, **values):
    failures = {"jam": 16, "jam_effector": "elevator"}
    values |= {"duration": duration, "plant.failures": failures}
    return runner.fly(load_scenario("ultrastick", values))


def test_by_default_a_jam_is_announced_relearned_named_and_flown_on():
    record = jammed(34)
    assert record.outcome.result == "time limit"
    assert [text for _, text in record.notices if text.startswith("Warning")] == [
        "Warning: pitch trim moved, relearning",
        "Warning: elevator jammed or damaged",
    ]
    summary = api.summarise(record)
    assert verdict_tone(summary) == "warning"
    assert "s: elevator jammed or damaged." in verdict_lines(summary)[0]
    powers = record.column("model", "derivatives")[:, 4, 6]
    assert record.model.identified[4, 6]
    assert powers[-1] / powers[16 * 5] == pytest.approx(0.5, abs=0.15)
    downs = record.column("truth", "position")[:, 2]
    assert np.ptp(downs) < 25
    assert downs[-1] == pytest.approx(downs[0], abs=5)


def test_a_jam_is_handed_back_with_speed_and_height_if_the_settings_say_so():
    record = jammed(24, **{"supervisor.hand_back_on_jam": True})
    assert (record.outcome.result, record.outcome.reason) == (
        "handed back",
        "pitch trim moved, maybe a jam",
    )
    assert np.ptp(record.column("truth", "position")[:, 2]) < 25
    assert record.column("state", "airspeed")[-50:].mean() > record.scenario.aircraft.speeds.min


def failures_of(states, command=None, aircraft=E1, **settings):
    notices = Notices()
    faults = Faults(aircraft, SupervisorSettings(**settings), notices)
    states = (dataclasses.replace(LEVEL, frame=k, **s) for k, s in enumerate(states))
    found = [faults.step(mean, command) for mean in averaged(states)]
    return set(found) - {""}, notices.take()


@pytest.mark.parametrize(
    ("share", "hand_back", "expected"),
    [
        (0.6, True, (set(), "")),
        (0.0, True, ({"elevator jammed"}, "")),
        (0.0, False, (set(), "Warning: elevator jammed")),
        (0.0, None, (set(), "Warning: elevator jammed")),
    ],
)
def test_a_measured_surface_must_follow_its_command(share, hand_back, expected):
    swings = (0.15 * math.sin(3 * k * FRAME_TIME) for k in range(300))
    states = ({"commands": (0, x, 0), "surfaces": (0, 0.03 + share * x, 0)} for x in swings)
    assert failures_of(states, hand_back_on_jam=hand_back) == expected


@pytest.mark.parametrize(
    ("share", "error", "hand_back", "expected"),
    [
        (0.0, 0.1, None, set()),
        (0.0, 0.26, None, {"poor tracking after a failure"}),
        (0.0, 0.26, False, set()),
        (1.0, 0.26, None, set()),
    ],
)
def test_after_a_jam_it_flies_on_only_while_it_tracks(share, error, hand_back, expected):
    swings = (0.15 * math.sin(3 * k * FRAME_TIME) for k in range(300))
    states = ({"commands": (x, 0, 0), "surfaces": (share * x, 0, 0)} for x in swings)
    command = RateCommand(attitude_command=(error, 0, 0))
    assert failures_of(states, command, hand_back_on_jam=hand_back)[0] == expected


def test_flaps_that_come_down_are_neither_a_jam_nor_a_surface_at_its_stop():
    flaps = Effector(name="flaps", min=0, max=0.6)
    aircraft = E1.model_copy(update={"effectors": (*E1.effectors, flaps)})

    def flown(k, told):
        down = k > 700
        commands = (0, 0.1 * down, 0, 0.6 * down * told)
        motion = {"position": (0, 0, 0.05 * k), "estimated": int(Channel.SURFACES)}
        return motion | {"commands": commands, "surfaces": commands}

    assert failures_of((flown(k, True) for k in range(1100)), None, aircraft) == (set(), "")
    untold = failures_of((flown(k, False) for k in range(1100)), None, aircraft)
    assert untold == (set(), "Warning: pitch trim moved, relearning")


@pytest.mark.parametrize(("told", "expected"), [(1, set()), (0, {"motor stopped or lost power"})])
def test_the_drag_of_flaps_is_no_loss_of_thrust(told, expected):
    flaps = Effector(name="flaps", min=0, max=0.6)
    aircraft = E1.model_copy(update={"effectors": (*E1.effectors, flaps)})

    def flown(down):
        motion = {"acceleration": (-0.7 * down, 0, -9.8), "attitude": (0, -0.07 * down, 0)}
        return motion | {"throttle": 0.8, "surfaces": (0, 0, 0, 0.6 * down * told)}

    assert failures_of((flown(k > 400) for k in range(700)), None, aircraft)[0] == expected


def test_a_dead_rudder_at_its_stop_does_not_end_a_descent_that_is_flown_well():
    held = {"commands": (0, 0, E1.effectors[2].max), "estimated": int(Channel.SURFACES)}
    states = (held | {"position": (0, 0, 0.06 * k - 100)} for k in range(400))
    assert failures_of(states, RateCommand())[0] == set()


def test_a_surface_that_stood_at_its_trim_before_the_first_command_is_not_jammed():
    states = ({"commands": (0, -0.2 * (k > 0), 0), "surfaces": (0, -0.2, 0)} for k in range(300))
    assert failures_of(states) == (set(), "")


def test_a_slow_servo_is_given_time_to_answer():
    def stick(k):
        return (0, 0.5 * (k >= 150), 0)

    states = ({"commands": stick(k), "surfaces": stick(k - 15)} for k in range(300))
    assert failures_of(states) == (set(), "")


@pytest.mark.parametrize(("sink", "expected"), [(0, set()), (3, {"sinking with full elevator"})])
def test_a_surface_at_its_stop_is_a_failure_once_height_is_lost(sink, expected):
    held = {"commands": (0, -0.52, 0), "estimated": int(Channel.SURFACES)}
    states = (held | {"position": (0, 0, sink * k * FRAME_TIME - 100)} for k in range(400))
    assert failures_of(states)[0] == expected


def test_a_missions_fence_is_protected():
    keep_out = {"inclusion": False, "points": [[300, 0]], "radius": 50}
    guard, first = EnvelopeGuard(E1, SupervisorSettings(plan_fences=[keep_out])), {}
    for north in range(600):
        guard.step(dataclasses.replace(LEVEL, position=(north / 2, 0, -100)), flying=True)
        first.setdefault(guard.protection, north / 2)
    assert first[Protection.PTI_BACKED_OFF] == pytest.approx(240, abs=1)
    assert first[Protection.RECOVERY] == pytest.approx(253, abs=1)
    assert guard.reason == Breach.GEOFENCE


def test_a_glider_may_sink_with_its_elevator_at_the_stop():
    faults = Faults(E1.model_copy(update={"powered": False}), SupervisorSettings(), Notices())
    held = dataclasses.replace(LEVEL, commands=(0, -0.52, 0), estimated=int(Channel.SURFACES))
    states = (dataclasses.replace(held, frame=k, position=(0, 0, 0.06 * k)) for k in range(400))
    assert not any(map(faults.step, averaged(states)))
