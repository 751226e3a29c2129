import math

import numpy as np
import pytest

from l2f_ros.core.signals import Actuators, Mode
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.jsbsim.stock import stock_values
from l2f_ros.simulator.runner import fly
from l2f_ros.simulator.vehicle import SimulatedVehicle

CONTROL = {"plant.autopilot": True, "laps": 0}


def run(plant, answer=lambda frame: None, frames=10_000):
    readings = []
    for frame in range(frames):
        readings.append(plant.read(frame))
        if readings[-1].outcome:
            break
        if actuators := answer(frame):
            plant.command(actuators)
    return readings


@pytest.mark.parametrize("model", ["x8", "park-flyer", "e1"])
def test_the_autopilot_flies_a_lap_of_a_hobby_aircraft_with_no_command(model):
    readings = run(SimulatedVehicle(load_scenario("observe", stock_values(model) | {"seed": 4})))
    assert (readings[-1].outcome.result, readings[-1].outcome.laps) == ("completed", 1)
    assert np.ptp([reading.truth.position[2] for reading in readings]) < 10
    assert max(abs(reading.truth.attitude[0]) for reading in readings) < math.radians(50)


def test_in_observe_the_commands_move_nothing():
    def last_truth(answer):
        return run(SimulatedVehicle(load_scenario("observe")), answer, 50)[-1].truth

    assert last_truth(lambda k: Actuators(k, surfaces=(0.3,) * 3)) == last_truth(lambda k: None)


def test_test_inputs_are_added_reported_and_dropped_when_they_stop_coming():
    def excite(frame):
        return (
            Actuators(frame, mode=Mode.EXCITE, surfaces=(0.05, 0, 0)) if 10 <= frame < 30 else None
        )

    plain, excited = (
        run(SimulatedVehicle(load_scenario("excite")), answer, 50)
        for answer in (lambda k: None, excite)
    )
    added = [reading.state.frame for reading in excited if reading.state.test_inputs[0]]
    assert added == list(range(11, 34))
    difference = np.subtract(excited[11].state.commands, plain[11].state.commands)
    assert difference == pytest.approx([0.05, 0, 0])
    assert excited[20].truth.rates[0] > plain[20].truth.rates[0] + 0.1


def test_silence_in_excite_does_not_end_the_flight():
    plant = SimulatedVehicle(load_scenario("excite", {"duration": 12}))
    plant.hand_back("no command from the supervisor")
    assert run(plant)[-1].outcome.result == "time limit"


@pytest.mark.parametrize(("altitude", "result"), [(100, "handed back"), (8, "lost")])
def test_a_hand_back_is_in_time_if_the_autopilot_recovers(altitude, result):
    def dive_then_let_go(frame):
        if frame < 40:
            return Actuators(frame, mode=Mode.AUTONOMOUS, surfaces=(0.08, 0.05, 0), throttle=0.7)
        return Actuators(frame, surfaces=(0.0,) * 3, reason="pitch")

    plant = SimulatedVehicle(load_scenario("ultrastick", CONTROL | {"plant.altitude": altitude}))
    readings = run(plant, dive_then_let_go)
    last = readings[-1]
    assert (last.outcome.result, last.outcome.reason[-5:]) == (result, "pitch")
    assert (readings[20].state.commands, len(last.state.commands)) == ((), 3)
    assert 40 < last.state.frame <= 540


def test_the_autopilots_laps_do_not_count_for_a_controller_that_never_flew():
    plant = SimulatedVehicle(load_scenario("x8", CONTROL | {"duration": 1}))
    plant.hand_back("no command from the supervisor")
    assert run(plant)[-1].outcome.result == "handed back"


def test_without_gps_it_circles_at_its_height():
    values = {"plant.failures.gps_loss": 1, "duration": 30}
    last = run(SimulatedVehicle(load_scenario("observe", values)))[-1]
    assert last.truth.position[2] == pytest.approx(-102, abs=6)
    assert 0.05 < last.truth.attitude[0] < 0.35


def test_three_steps_fails_if_excite_gives_no_model_to_fly():
    values = {"supervisor.observe_time": 1, "supervisor.excite_time": 5, "modeling.enabled": False}
    record = fly(load_scenario("three-steps", values))
    assert (record.outcome.result, record.outcome.laps) == ("handed back", 0)
    assert set(record.column("status", "mode")) == {Mode.SAFETY, Mode.EXCITE}


def test_in_three_steps_the_laps_wait_for_control_which_then_has_the_surfaces():
    small = {"guidance.waypoints": [[0, 40], [10, 40]], "guidance.turn_radius": 40, "laps": 1}
    plant = SimulatedVehicle(load_scenario("three-steps", small))

    def steps(frame):
        if frame < 1500:
            return Actuators(frame, mode=Mode.EXCITE, surfaces=(0.0,) * 3)
        return Actuators(frame, mode=Mode.AUTONOMOUS, surfaces=(0.2, 0, 0), throttle=0.7)

    last = run(plant, steps)[-1]
    assert (last.outcome.result, last.outcome.laps, last.state.commands) == ("lost", 0, ())
    assert 1500 < last.state.frame < 1600
