"""The card, on an aircraft that flies the course exactly and does as it is told."""

import dataclasses
import math
from types import SimpleNamespace

import numpy as np
import pytest

from l2f_ros import api
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.signals import Breach, Channel, Mode, Protection, State, Status
from l2f_ros.guidance.follower import PathFollower
from l2f_ros.guidance.settings import GuidanceSettings
from l2f_ros.supervision.envelope import EnvelopeGuard
from l2f_ros.supervision.settings import SupervisorSettings

AIRCRAFT = load_aircraft("ultrastick")
STALL = 10.0


def fly(seconds=400, aircraft=AIRCRAFT, change=lambda time, state, status: None, **settings):
    """The model is good from 5 s. It stops with the card."""
    follower = PathFollower(aircraft, GuidanceSettings(performance_card=True, **settings))
    north = east = course = climb = pitch = 0.0
    height, speed, rows, tasks = 100.0, 17.0, [], {}
    for frame in range(50 * seconds):
        velocity = speed * math.cos(course), speed * math.sin(course), -climb
        state = State(
            frame, (north, east, -height), velocity, (0, pitch, course), (0, 0, 0),
            (0, 0, -9.80665), speed, wind=(0, 0, 0),
        )  # fmt: skip
        status = Status(frame, mode=Mode.AUTONOMOUS, model_good=frame > 250)
        status.throttle = 0.5 * aircraft.powered
        change(frame / 50, state, status)
        wanted = follower.step(state, status)
        tasks.setdefault(wanted.task, frame / 50)
        rows.append((height, wanted.airspeed, wanted.throttle, wanted.stalling, wanted.laps))
        if wanted.task.startswith(("Card done", "Card stopped")):
            break
        sink = 2 if aircraft.powered else 0.7
        climb = 8 * wanted.throttle - sink if wanted.fixed_throttle else speed * wanted.flight_path
        course = wanted.course + 2 * wanted.course_rate
        speed = max(wanted.airspeed, STALL)
        pitch = 0.3 * (speed - wanted.airspeed)
        north, east, height = north + velocity[0] / 50, east + velocity[1] / 50, height + climb / 50
    columns = zip(
        ("height", "speed", "throttle", "stalling", "laps"), np.array(rows).T, strict=True
    )
    return SimpleNamespace(tasks=tasks, last=wanted, **dict(columns))


def levels(flight):
    return [int(task.split()[-2]) for task in flight.tasks if "level" in task]


def test_it_waits_then_widens_step_by_step_above_the_course_and_never_nears_the_stall():
    flight = fly()
    assert list(flight.tasks.items())[:2] == [
        ("Card: waiting for the model", 0),
        ("Card 1/6: full throttle at 17 m/s", 5.02),
    ]
    assert flight.last.task == "Card done"
    assert levels(flight) == [17, 21, 16, 24, 15, 13]
    assert max(map(len, flight.tasks)) <= 50
    assert 98 < flight.height.min() < flight.height.max() < 165
    assert 1.1 * 12 < flight.speed.min() < flight.speed.max() < 25
    assert np.abs(np.diff(flight.speed[:-1])).max() < 0.03
    assert not flight.stalling.any()
    assert not flight.laps.any()


def test_near_a_limit_of_speed_it_goes_no_further_that_way():
    def near(time, state, status):
        if state.airspeed < 16.5:
            status.protection, status.reason = Protection.PTI_BACKED_OFF, Breach.ALPHA

    flight = fly(change=near)
    assert (flight.last.task, levels(flight)) == ("Card done", [17, 21, 16, 24])


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"protection": Protection.RECOVERY, "reason": Breach.BANK}, "bank"),
        (
            {"protection": Protection.PTI_BACKED_OFF, "reason": Breach.FLOOR},
            "near the altitude floor",
        ),
        ({"mode": Mode.SAFETY}, "Control is off"),
        ({"warnings": 1}, "a warning was given"),
        ({"saturated": True}, "a surface is at its stop"),
        ({"faulty": Channel.AIRSPEED}, "the airspeed is in doubt"),
    ],
)
def test_it_stops_at_the_first_sign_of_trouble_and_frees_the_throttle(values, reason):
    def trouble(time, state, status):
        for name, value in values.items() if time > 8 else ():
            setattr(state if name == "faulty" else status, name, value)

    last = fly(12, change=trouble).last
    assert (last.task, last.fixed_throttle) == (f"Card stopped: {reason}", False)


def test_a_node_that_restarts_in_control_does_not_begin_again():
    def later(time, state, status):
        status.frame += 5000

    assert fly(1, change=later).last.task == "Card stopped: guidance has restarted"


def test_a_glider_only_glides_and_spends_about_the_height_that_it_is_given():
    flight = fly(aircraft=AIRCRAFT.model_copy(update={"powered": False}), card_height=50)
    glides = [int(task.split()[-2]) for task in flight.tasks if "glide" in task]
    assert glides == [17, 16, 15, 13, 21, 24]
    assert not flight.throttle.any()
    assert flight.last.task == "Card done"
    assert 30 < flight.height[250] - flight.height[-1] < 70


def test_the_stall_is_approached_only_on_request_and_on_a_straight():
    flight = fly(stall_approach=True)
    assert flight.last.task == "Card done: no more lift at 10.0 m/s"
    assert not flight.last.stalling
    assert flight.speed[flight.stalling == 0].min() > 12
    with pytest.raises(api.InputError, match="stall_approach: is a part of the card"):
        api.load_scenario("nominal", {"guidance.stall_approach": True})


def test_an_approach_to_the_stall_lifts_only_the_limits_before_it():
    guard = EnvelopeGuard(AIRCRAFT, SupervisorSettings())
    guard.stalling = True
    slow = State(0, (0, 0, -100), (9, 0, 0), (0, 0.2, 0), (0, 0, 0), airspeed=9, alpha=0.3, beta=0)
    guard.step(slow, flying=True)
    assert guard.protection == Protection.NONE
    guard.step(dataclasses.replace(slow, attitude=(1.2, 0.2, 0)), flying=True)
    assert guard.reason == Breach.BANK


def test_the_scenario_tells_the_pilot_and_opens_the_throttle():
    record = api.fly(api.load_scenario("performance", {"duration": 22}))
    told = [text for _, text in record.notices if text.startswith(("Card", "Model"))]
    assert told[:3] == [
        "Card: waiting for the model",
        "Model good",
        "Card 1/6: full throttle at 17 m/s",
    ]
    assert record.column("state", "throttle").max() == 1
