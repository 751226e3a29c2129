"""The plant that is built from the aircraft file."""

import gc
import tempfile

import numpy as np
import pytest
from own_aircraft import FLAPS, LISTINGS, described, effectors

from l2f_ros.core.airframe_estimates import LAYOUTS
from l2f_ros.core.errors import InputError
from l2f_ros.dynamics.handbook import estimate
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.jsbsim.airframes import open_airframe
from l2f_ros.simulator.runner import fly


def scenario(aircraft, name="nominal", **values):
    return load_scenario(name, {"aircraft": aircraft, "plant.model": "own"} | values)


def truth_of(flown):
    airframe = open_airframe(flown)
    airframe.trim(flown.aircraft.speeds.cruise, 100.0)
    return airframe.linearise()


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("size", [(0.2, 0.7, 0.14), (25.0, 3.6, 0.4)], ids=["200 g", "25 kg"])
def test_jsbsim_trims_every_layout_and_gives_back_the_estimate(layout, size):
    flown = scenario(described(layout, *size))
    truth, slopes = truth_of(flown), estimate(flown.aircraft).slopes
    found = [list(truth["derivatives"][row].values()) for row in ("CY", "Cl", "Cm", "Cn")]
    assert np.array(found) == pytest.approx(slopes[1:], rel=1e-3, abs=1e-4)
    assert truth["derivatives"]["CZ"]["alpha"] == pytest.approx(-slopes[0, 0], rel=0.03)
    assert max(map(abs, truth["trim"]["deflections"].values())) < 0.01
    assert 0.3 < truth["trim"]["throttle"] < 0.8
    assert truth["estimate"]


def test_any_names_and_signs_fly_and_a_flap_stays_up():
    mine = [
        {"name": "mixture", "min": -0.2, "max": 0.4, "roll": 1},
        {"name": "pitch_trim", "min": -0.3, "max": 0.3, "pitch": 1, "yaw": 1},
        {"name": "x_", "min": -0.3, "max": 0.3, "pitch": -1, "yaw": 1},
        FLAPS,
    ]
    record = fly(scenario(described("v-tail", effectors=mine), "control", duration=10))
    assert record.outcome.result == "time limit"
    assert record.vehicle["trim"]["deflections"]["flaps"] == 0
    assert record.vehicle["derivatives"]["CZ"]["flaps"] < -0.3
    assert np.ptp(record.column("truth", "position")[:, 2]) < 10


@pytest.mark.parametrize("source", [None, str(LISTINGS / "trainer.st")], ids=["handbook", "avl"])
def test_the_trim_against_a_propeller_is_no_sideslip(source):
    airframe = open_airframe(scenario(described(), "control", **{"plant.source": source}))
    deflections, _ = airframe.trim(17.0, 100.0)
    assert 0 < abs(deflections[2]) < 0.02
    assert abs(airframe.fdm["aero/beta-rad"]) < 0.01


def test_a_glider_starts_high_and_sinks_as_its_polar_says():
    glider = described("no-ailerons", 1.5, 2.5, 0.2, powered=False)
    record = fly(scenario(glider, duration=1))
    assert -record.column("truth", "position")[0, 2] > 300
    assert 10 < -1 / record.vehicle["trim"]["flight_path"] < 25


def test_it_stalls_a_little_below_the_slowest_speed_of_its_file():
    flown = scenario(described(name="mine"))
    slowest, airframe = flown.aircraft.speeds.min, open_airframe(flown)
    airframe.trim(0.9 * slowest, 100.0)
    with pytest.raises(InputError, match=r"^mine: cannot be trimmed .* it stalls"):
        airframe.trim(0.7 * slowest, 100.0)


def test_its_motor_reaches_the_fastest_speed_of_its_file():
    flown = scenario(described("flying-wing", 0.2, 0.7, 0.14))
    _, throttle = open_airframe(flown).trim(0.98 * flown.aircraft.speeds.max, 100.0)
    assert 0.8 < throttle < 1


@pytest.mark.parametrize("source", [None, str(LISTINGS / "trainer.st")], ids=["handbook", "avl"])
def test_the_static_margin_can_be_set(source):
    values = {"plant.source": source, "plant.static_margin": -0.1}
    assert truth_of(scenario(described(), **values))["static_margin"] == pytest.approx(-0.1, 0.03)


def test_a_listing_trims_where_avl_trimmed_it():
    speed = (2 * 2.0 * 9.807 / (1.213 * 0.3175 * 0.35)) ** 0.5
    aircraft = described(airspeed={"min": 12, "cruise": speed, "max": 25})
    truth = truth_of(scenario(aircraft, **{"plant.source": str(LISTINGS / "trainer.sb")}))
    assert np.degrees(truth["trim"]["alpha"]) == pytest.approx(2.766, abs=0.05)
    assert np.degrees(truth["trim"]["deflections"]["elevator"]) == pytest.approx(0.452, abs=0.03)
    assert "AVL's, from trainer.sb" in truth["note"]


def test_the_note_names_what_a_listing_lacks():
    aircraft = described("v-tail", effectors=[*effectors("v-tail"), FLAPS])
    values = {"plant.source": str(LISTINGS / "v_tail_in_inches.sb")}
    assert "It does not give flaps" in truth_of(scenario(aircraft, **values))["note"]


def test_it_leaves_no_file_behind(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    truth_of(scenario(described()))
    gc.collect()
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", ["../own.xml", "/own.xml", "Engines/../../own.xml"])
def test_a_saved_source_names_no_file_outside_its_folder(name):
    with pytest.raises(InputError, match=r"plant\.source\.files"):
        scenario(described(), **{"plant.source": {"path": "model.json", "files": {name: ""}}})
