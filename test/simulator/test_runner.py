"""The components in closed loop with JSBSim, judged on the true motion."""

import math

import numpy as np
import pytest

from l2f_ros.bags.record import FlightRecord
from l2f_ros.core.signals import Breach, Mode, Protection
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.runner import InProcessFlight, fly
from l2f_ros.wiring.stages import STAGES

MAIN = [(4, "alpha"), (4, "elevator"), (3, "p"), (3, "aileron"), (5, "beta"), (5, "rudder")]


def tracking_errors(record):
    """Of roll and pitch, in degrees."""
    command = record.column("rate_command", "attitude_command")
    return np.degrees(np.abs(record.column("truth", "attitude") - command))[:, :2]


def altitude_errors(record):
    return np.abs(record.column("truth", "position")[:, 2] + record.column("guidance", "altitude"))


def derivative(record, row, variable, time):
    column = record.model.variables.index(variable)
    return record.column("model", "derivatives")[round(time * 5) :, row, column]


def test_an_unstable_aircraft_learns_to_fly():
    record = fly(load_scenario("pitch-unstable-16", {"seed": 101}))
    assert (record.outcome.result, record.outcome.laps) == ("completed", 2)
    assert tracking_errors(record)[:, 1].max() <= 6
    assert altitude_errors(record).max() <= 10
    assert np.abs(record.column("guidance", "cross_track")).max() < 15
    assert (derivative(record, 4, "alpha", 2) > 0).all()
    assert record.column("rate_command", "switch_margins").min() >= 0
    truth = list(record.vehicle["derivatives"].values())
    for row, variable in MAIN:
        learned = derivative(record, row, variable, 15)
        assert [learned[0], learned[-1]] == pytest.approx([truth[row][variable]] * 2, rel=0.15)
    amplitudes = record.column("excitation", "amplitudes")
    assert np.abs(record.column("actuators", "test_inputs")[:2]).max() < 0.1 * amplitudes[500].max()
    assert (amplitudes[-1] < 0.5 * amplitudes[500]).all()


def test_the_papers_inversion_alone_on_the_prior_diverges_or_limit_cycles():
    values = {"duration": 30, "l1.enabled": False, "modeling.enabled": False, "pti.enabled": False}
    record = fly(load_scenario("pitch-unstable-16", values | {"l1.architecture": "paper"}))
    assert record.outcome.failed or tracking_errors(record)[-500:, 1].max() > 15


def test_l1_alone_keeps_it_flying():
    record = fly(load_scenario("pitch-unstable-16", {"duration": 20, "modeling.enabled": False}))
    assert not record.outcome.failed
    assert tracking_errors(record)[:, 1].max() < 10


@pytest.mark.parametrize("name", ["pitch-unstable-30", "roll-neutral", "roll-unstable"])
def test_the_harder_instabilities_are_held(name):
    record = fly(load_scenario(name, {"duration": 20, "seed": 102}))
    assert not record.outcome.failed
    # An undamped roll gets a low stiffness from its margins, and the PTI swings it far.
    assert (tracking_errors(record).max(axis=0) < [20, 8]).all()


def test_the_autopilot_recovers_from_near_the_stall():
    card = [
        {"action": "laps", "duration": 12, "pti": True},
        {"action": "near_stall", "duration": 25, "pti": True},
    ]
    record = fly(load_scenario("stall-recovery", {"plant.pilot": card, "duration": 40}))
    engaged = np.flatnonzero(record.column("status", "mode") == Mode.AUTONOMOUS)[0]
    alpha = record.column("state", "alpha")
    assert alpha[engaged] > math.radians(13)
    assert alpha[engaged + 100 :].max() < math.radians(13)
    assert record.outcome.result == "time limit"
    assert record.column("state", "airspeed")[-1] == pytest.approx(27, abs=2)


def test_a_circuit_is_flown_in_a_strong_wind_with_split_elevators():
    aircraft = load_scenario("nominal").aircraft.model_dump()
    aileron, elevator, rudder = aircraft["effectors"]
    halves = [elevator | {"name": f"{side}_elevator"} for side in ("left", "right")]
    values = {
        "laps": 1,
        "aircraft.effectors": [aileron, *halves, rudder],
        "guidance.waypoints": [[-200, 0, 162], [400, 0, 162], [400, -500, 185], [-200, -500]],
        "plant.weather.wind_speed": 8,
    }
    record = fly(load_scenario("nominal", values))
    assert record.outcome.result == "completed"
    assert np.abs(record.column("guidance", "cross_track")).max() < 25
    assert record.column("guidance", "altitude").max() == 185
    assert altitude_errors(record).max() < 10
    assert np.abs(record.column("rate_command", "attitude_command")[:, 0]).max() <= math.pi / 4


@pytest.mark.parametrize("name", ["l1", "pti", "modeling", "guidance"])
def test_the_flight_goes_on_without_a_component_and_it_rejoins_without_a_bump(name):
    scenario = load_scenario("pitch-unstable-16", {"duration": 26})
    record = FlightRecord(scenario)
    flight = InProcessFlight(scenario, record.add)
    while (outcome := flight.step()) is None:
        if flight.frame == 400:
            del flight.components[name]
        if flight.frame == 900:
            flight.components[name] = next(s for s in STAGES if s.name == name).build(scenario)
    assert outcome.result == "time limit"
    assert tracking_errors(record)[:, 1].max() < 8
    moves = np.abs(np.diff(record.column("actuators", "surfaces"), axis=0))
    assert moves[899:925].max() <= 1.2 * moves[100:400].max()
    status = {part: record.column("status", f"{part}_level")[850] for part in ("l1", "pti")}
    assert status == {"l1": name != "l1", "pti": name != "pti"}
    if name == "guidance":
        bank = record.column("rate_command", "attitude_command")[850, 0]
        assert bank == pytest.approx(math.radians(20), abs=0.01)


def test_below_the_floor_the_aircraft_climbs_back():
    record = fly(load_scenario("nominal", {"duration": 20, "supervisor.altitude_floor": 172}))
    assert record.column("status", "protection").max() == Protection.RECOVERY
    assert record.reasons[0][1] == Breach.FLOOR
    assert -record.column("truth", "position")[-1, 2] > 172


def test_outside_the_geofence_the_aircraft_turns_home():
    card = [{"action": "level", "duration": 22}]
    values = {"duration": 50, "supervisor.geofence": 650, "plant.pilot": card}
    record = fly(load_scenario("nominal", values | {"plant.weather.wind_speed": 0}))
    assert Breach.GEOFENCE in dict(record.reasons).values()
    assert record.outcome.result == "time limit"
    assert np.hypot(*record.column("truth", "position")[-1, :2]) < 650


@pytest.mark.parametrize("surface", ["aileron", "elevator", "rudder"])
def test_a_surface_wired_backwards_is_learned_or_handed_back_inside_the_envelope(surface):
    results, found = [], []
    for seed in range(4):
        values = {"duration": 3, "seed": seed, "plant.servos.reversed": [surface]}
        record = fly(load_scenario("nominal", values))
        aircraft = record.scenario.aircraft
        peaks = np.abs(record.column("truth", "attitude")[:, :2]).max(axis=0)
        assert (peaks < [aircraft.limits.bank, aircraft.limits.pitch]).all()
        results.append(record.outcome.result)
        row = 3 + aircraft.effector_names.index(surface)
        learned = derivative(record, row, surface, 0)
        found.append(learned[-1] > 0)
        if not record.outcome.failed:
            assert learned[10:].min() > 0
    # A reversed roll runs away within half a second, which is as long as the proof takes.
    assert any(found) if surface == "aileron" else all(found) and "time limit" in results
