"""Work that is put off until the command has gone out, and work that is left undone."""

import pytest

from l2f_ros.control.scheduling.schedules import MarginSchedule
from l2f_ros.modeling.estimator import Estimator
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator import runner
from l2f_ros.supervision.faults import Faults
from l2f_ros.wire import messages

SCENARIO = "pitch-unstable-16-hobby"


def flown(seconds):
    sent = []
    scenario = load_scenario(SCENARIO, {"duration": seconds})
    runner.InProcessFlight(scenario, lambda *signal: sent.append(messages.encode(*signal))).run()
    return sent


def test_a_program_that_only_calls_step_gets_the_same_flight(monkeypatch):
    usual = flown(6)
    monkeypatch.setattr(runner, "catch_up", lambda component: None)
    assert flown(6) == usual


@pytest.fixture(scope="module")
def calls():
    """The frames in which each slow piece of work ran, and whether the command had gone out."""
    flight = runner.InProcessFlight(load_scenario(SCENARIO, {"duration": 40}), lambda *_: None)
    found, commanded, command = {"step": [], "design": [], "solve": []}, [0], flight.bridge.command

    def noting(name, method):
        def call(*arguments, **keywords):
            found[name].append((flight.frame, commanded[0] == flight.frame))
            return method(*arguments, **keywords)

        return call

    def send(actuators):
        commanded[0] = flight.frame
        command(actuators)

    with pytest.MonkeyPatch.context() as patch:
        for kind, name in ((Faults, "step"), (MarginSchedule, "design"), (Estimator, "solve")):
            patch.setattr(kind, name, noting(name, getattr(kind, name)))
        patch.setattr(flight.bridge, "command", send)
        flight.run()
    return found


@pytest.mark.parametrize("name", ["step", "design"])
def test_no_command_but_the_first_waits_for_the_monitors_or_the_gain_search(calls, name):
    assert {after for frame, after in calls[name] if frame > 1} == {True}


def test_a_learned_aircraft_is_watched_at_10_hz_and_seldom_fitted_or_tuned(calls):
    late = {name: sum(frame > 1500 for frame, _ in each) for name, each in calls.items()}
    assert late["step"] == 100
    assert 10 <= late["design"] <= 25
    assert late["solve"] <= 3
