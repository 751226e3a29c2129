"""A back end that only measures and moves: the example's, and one that is on rails."""

import math
import runpy
from pathlib import Path

import pytest

from l2f_ros.core.signals import FRAME_TIME, Actuators, Guidance, Mode, State
from l2f_ros.guidance.course import Course
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.runner import InProcessFlight, fly
from l2f_ros.wiring.finish_line import Engagement, FinishLine
from l2f_ros.wiring.vehicle import Bridge, Reading

EXAMPLE = Path(__file__).parents[2] / "examples" / "own_back_end.py"


class Rails:
    """Goes round the course at cruise speed, whatever it is told."""

    def __init__(self, scenario, simulated=True, frames=math.inf):
        self.course = Course(scenario.aircraft, scenario.guidance)
        self.simulated, self.frames, self.reasons, self.closed = simulated, frames, [], False

    def point(self, frame):
        along = frame * FRAME_TIME * self.course.airspeed % self.course.length
        for segment in self.course.segments:
            if along <= segment.length:
                break
            along -= segment.length
        return segment.point(along)

    def read(self, frame):
        if frame >= self.frames:
            return None
        here, then = self.point(frame), self.point(frame + 1)
        velocity = *((b - a) / FRAME_TIME for a, b in zip(here, then, strict=True)), 0.0
        attitude = 0.0, 0.0, math.atan2(velocity[1], velocity[0])
        motion = (*here, -100.0), velocity, attitude, (0.0, 0.0, 0.0), (0.0, 0.0, -9.8)
        return Reading(State(frame, *motion, self.course.airspeed, 1.2))

    def command(self, actuators):
        pass

    def hand_back(self, reason):
        self.reasons.append(reason)

    def describe(self):
        return {}

    def close(self):
        self.closed = True


def test_the_example_flies_and_learns_until_the_runner_ends_it(capsys):
    record = runpy.run_path(EXAMPLE, run_name="__main__")["record"]
    assert (record.outcome.result, record.outcome.laps) == ("completed", 1)
    assert record.model.derivatives[4, 0] == pytest.approx(-0.6, rel=0.25)
    assert "completed" in capsys.readouterr().out


def test_a_real_vehicle_is_handed_back_when_the_laps_from_its_engagement_are_flown():
    scenario = load_scenario(
        "x8", {"laps": 1, "guidance.waypoints": [[0, 30], [10, 30]], "guidance.turn_radius": 30}
    )
    vehicle = Rails(scenario, simulated=False)
    bridge, frame = Bridge(scenario, vehicle=vehicle), 0
    while (outcome := bridge.read(frame).outcome) is None:
        mode = Mode.AUTONOMOUS if frame >= 100 else Mode.SAFETY
        bridge.command(Actuators(frame, mode=mode, surfaces=(0.0, 0.0)))
        frame += 1
    assert (outcome.result, outcome.laps, vehicle.reasons) == (
        "completed",
        1,
        ["the flight is over"],
    )
    assert frame == pytest.approx(101 + vehicle.course.length / 18 / FRAME_TIME, abs=5)


def test_the_time_limit_ends_a_flight_and_the_vehicle_is_closed():
    scenario = load_scenario("x8", {"duration": 0.2})
    record = fly(scenario, vehicle=(vehicle := Rails(scenario)))
    assert (record.outcome.result, record.column("state", "frame")[-1]) == ("time limit", 10)
    assert (vehicle.closed, vehicle.reasons) == (True, [])


@pytest.mark.parametrize(
    ("dead", "reason"),
    [("ndi", "no rate command from ndi"), ("supervisor", "no command from the supervisor")],
)
def test_hand_back_is_called_once_and_ends_a_simulation(dead, reason):
    scenario = load_scenario("x8")
    flight = InProcessFlight(scenario, lambda *_: None, vehicle=(vehicle := Rails(scenario)))
    flight.step()
    del flight.components[dead]
    outcome = flight.run()
    assert (outcome.result, outcome.reason, vehicle.reasons) == ("handed back", reason, [reason])
    assert flight.frame == 6


def test_a_simulation_whose_state_stops_is_handed_back_and_does_not_hang():
    scenario = load_scenario("x8")
    outcome = fly(scenario, vehicle=(vehicle := Rails(scenario, frames=3))).outcome
    assert (outcome.result, vehicle.reasons) == ("lost", ["the state is stale"])


def test_laps_are_counted_along_a_course_that_was_set_in_flight():
    scenario = load_scenario("nominal", {"laps": 1, "guidance.waypoints": [[0, 150], [9000, 150]]})
    short = scenario.with_values({"guidance.waypoints": [[0, 150], [100, 150]]})
    flight = InProcessFlight(scenario, lambda *_: None)
    for _ in range(50):
        flight.step()
    flight.components["guidance"].reconfigure(short.guidance)
    flight.bridge.change_course(short)
    while (outcome := flight.step()) is None:
        assert flight.frame < 3000
    assert (outcome.result, outcome.laps) == ("completed", 1)


def test_the_laps_before_a_change_of_course_count_towards_the_finish():
    scenario = load_scenario("nominal", {"laps": 2})
    course, finish = Course(scenario.aircraft, scenario.guidance), FinishLine(scenario)

    def lap_and_a_half():
        for index in range(len(course.segments) * 3 // 2):
            segment = course.segments[index % len(course.segments)]
            for along in range(0, int(segment.length), 2):
                heading = segment.heading + segment.curvature * along
                velocity = (math.cos(heading), math.sin(heading), 0.0)
                yield State(0, (*segment.point(along), -100.0), velocity)

    states = list(lap_and_a_half())
    assert not any(map(finish.judge, states))
    finish.change_course(scenario)
    needed = next(count for count, state in enumerate(states) if finish.judge(state))
    assert (needed / len(states), finish.laps) == (pytest.approx(1 / 3, abs=0.01), 2)


def test_an_autopilot_gets_control_back_after_the_laps_in_control_or_the_duration():
    engagement = Engagement(load_scenario("nominal", {"laps": 2, "duration": 300}))

    def ending(count, time=1.0, in_control=True):
        return engagement.ending([Guidance(laps=count)], time, in_control=in_control)

    assert [ending(3, in_control=False), ending(4), ending(5)] == ["", "", "the laps are flown"]
    assert (ending(5, in_control=False), engagement.laps.flown) == ("", 2)
    assert [ending(5), ending(0), ending(1)] == [""] * 3  # engaged again, and guidance restarts
    assert ending(1, time=300.0) == "the time limit is reached"
