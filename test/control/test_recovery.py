import math
from dataclasses import replace

import numpy as np
import pytest

from l2f_ros.control.recovery import MAX_LOAD, UpsetRecovery, bank_to_level, down
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.signals import GRAVITY, Breach, Mode, Protection, State, Status
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.runner import fly
from l2f_ros.studies.scoring.summary import summarise

E1 = load_aircraft("e1")
LEVEL = State(9, (0, 0, -300), (27, 0, 0), (0, 0, 0), (0, 0, 0), (0, 0, -9.8), 27, 1.2, 0.07, 0)
UPSET = Status(mode=Mode.AUTONOMOUS, protection=Protection.RECOVERY, reason=Breach.UPSET)


def settled(roll, pitch, airspeed=27.0, aircraft=E1, status=UPSET):
    """The manoeuvre after a second in one attitude, which is in degrees."""
    recovery = UpsetRecovery(aircraft)
    state = replace(LEVEL, attitude=(math.radians(roll), math.radians(pitch), 0), airspeed=airspeed)
    return [recovery.step(state, status, airspeed, (2.0, 2.0, 1.0)) for _ in range(50)][-1]


def test_the_roll_is_the_shortest_way_and_the_vertical_is_no_special_case():
    for roll in (-3.0, -1.0, 0.3, 2.5):
        assert bank_to_level(down((roll, 0.0, 0.0))) == pytest.approx(-roll)
        assert abs(bank_to_level(down((roll, -math.pi / 2 + 0.01, 0.0)))) < 0.011


def test_a_dive_is_pulled_out_of_only_once_the_lift_points_up():
    assert settled(0, -40, 40).planned[0] == pytest.approx(MAX_LOAD, abs=0.01)
    assert settled(0, -40, 20).planned[0] == pytest.approx((20 / 18) ** 2, abs=0.01)
    assert abs(settled(100, -20, 40).planned[0]) < 0.3
    assert settled(170, -20, 40).planned[0] < -0.9
    assert settled(170, -80, 40).planned[0] == pytest.approx(MAX_LOAD, abs=0.01)
    assert settled(0, -40, 40).throttle == 0


def test_an_aircraft_that_rolls_slowly_pulls_through_from_a_shallower_dive():
    long_wings = E1.model_copy(update={"span": 6 * E1.span})
    assert settled(170, -35, 40).planned[0] < 0 < 2 < settled(170, -35, 40, long_wings).planned[0]


def test_an_aircraft_without_ailerons_yaws_towards_level():
    _, elevator, rudder = E1.effectors
    rudder = rudder.model_copy(update={"roll": rudder.yaw, "yaw": 0.0})
    two_channel = E1.model_copy(update={"effectors": (elevator, rudder)})
    assert settled(100, 0, aircraft=two_channel).rate_command[2] < -1
    assert settled(100, 0).rate_command[2] > 0


def test_a_stall_is_unloaded_and_power_comes_with_the_airspeed():
    stalled = settled(10, 20, 14)
    assert stalled.planned[0] == pytest.approx(0, abs=0.01)
    assert stalled.rate_command[1] < -0.5
    assert 0 < stalled.throttle < settled(0, -10, 20).throttle
    assert settled(0, -10, 20, E1.model_copy(update={"powered": False})).throttle == 0


def test_it_flies_only_while_the_supervisor_asks():
    assert settled(170, 0, status=replace(UPSET, reason=Breach.BANK)) is None
    assert settled(170, 0, status=None) is None


@pytest.mark.parametrize(
    "upset",
    [
        {},
        {"airspeed": 13, "pitch": 0.5, "alpha": 0.4, "roll": -0.4},
        {"airspeed": 34, "pitch": -0.6, "alpha": 0.1, "roll": 1.3, "rates": [0.3, 0.5, 0.1]},
        {"airspeed": 27, "pitch": 0.0, "roll": 3.1},
    ],
    ids=["drop", "stall", "spiral", "inverted"],
)
def test_an_unlearned_aircraft_recovers_within_its_limits_and_then_learns(upset):
    values = {f"plant.upset.{key}": value for key, value in upset.items()}
    record = fly(load_scenario("drop", values | {"duration": 7, "plant.preset": "hobby"}))
    assert record.outcome.result == "time limit"
    recovered = {text: frame for frame, text in record.notices}["Recovered from the upset"]
    assert record.column("status", "protection")[-1] < Protection.RECOVERY
    assert record.column("truth", "position")[:recovered, 2].max() < -220
    assert record.column("state", "airspeed").max() < E1.speeds.max
    load = np.convolve(record.column("state", "acceleration")[:, 2], np.ones(10) / 10) / GRAVITY
    assert np.abs(load).max() < 1.2 * MAX_LOAD
    samples, frames = (record.column("model", name) for name in ("samples", "frame"))
    assert samples[frames <= recovered].max() == 0 < samples[-1]
    assert summarise(record)["tracking"]["pitch"]["peak"] < math.radians(20)


def test_a_reversed_elevator_is_handed_back_well_above_the_ground():
    values = {"plant.servos.reversed": ["elevator"], "plant.altitude": 600, "duration": 20}
    record = fly(load_scenario("drop", values))
    assert record.outcome.result == "handed back"
    assert record.column("truth", "position")[-1, 2] < -200
