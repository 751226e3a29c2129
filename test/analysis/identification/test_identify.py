"""Identification on real flights, where the public data is beside the repository."""

import math
from pathlib import Path

import numpy as np
import pytest

from l2f_ros.analysis.identification.document import result_document
from l2f_ros.analysis.identification.identify import identify
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.logs.batch import read_logs
from l2f_ros.modeling.settings import ModelingSettings

DATA = Path(__file__).parents[4] / "shared" / "data"
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the public flight data is absent")


def identified(aircraft_file, *paths, window=(0.0, math.inf)):
    aircraft = load_aircraft(DATA / aircraft_file)
    logs = read_logs([DATA / path for path in paths], aircraft, window=window)
    return result_document(identify(logs, aircraft, ModelingSettings(detect_changes=False)), True)


def assert_close(derivatives, tolerance, **stored):
    values = {name: derivatives[name]["value"] for name in stored}
    assert values == pytest.approx(stored, rel=tolerance)


def test_the_twin_otter_in_roll_and_yaw_agrees_with_morelli():
    found = identified("twin_otter/lateral.yaml", "twin_otter/lateral.csv")["derivatives"]
    assert_close(found["Cn"], 0.05, beta=0.08544, r=-0.19758, rudder=-0.13054)
    assert_close(found["Cn"], 0.1, p=-0.05151)
    assert_close(found["Cl"], 0.1, beta=-0.10513, p=-0.52835, r=0.19259, aileron=-0.21168)
    errors = {"beta": 0.00116, "p": 0.00401, "r": 0.00366, "aileron": 0.00127, "rudder": 0.00188}
    for name, error in errors.items():
        assert 1 / 1.5 < found["Cn"][name]["sigma"] / error < 2  # ours hold the pitot's too
    assert not any(entry["identified"] for entry in found["Cm"].values())
    assert found["Cm"]["elevator"]["reason"] == "no excitation"


def test_the_twin_otter_in_pitch_agrees_with_morelli():
    found = identified("twin_otter/longitudinal.yaml", "twin_otter/longitudinal.csv")["derivatives"]
    assert_close(found["Cm"], 0.05, alpha=-1.47617, q=-36.353, elevator=-1.86877)
    assert not any(entry["identified"] for name in ("Cl", "Cn") for entry in found[name].values())


@pytest.fixture(scope="module")
def glider():
    return identified("vitesse/aircraft.yaml", "vitesse/flight.csv")


def test_a_glider_flown_by_hand_gives_its_roll_and_pitch(glider):
    responses = glider["fitted_responses"]
    assert responses.keys() == {"roll", "pitch"}
    assert responses["roll"]["explained"] > 0.7
    assert responses["pitch"]["explained"] > 0.9


def test_the_halves_of_that_flight_agree():
    halves = [
        identified("vitesse/aircraft.yaml", "vitesse/flight.csv", window=window)["fitted_responses"]
        for window in ((0, 100), (100, 200))
    ]
    for axis in ("roll", "pitch"):
        first, second = (half[axis] for half in halves)
        for key in ("gain", "phase"):
            sigmas = np.hypot(first[f"{key}_sigmas"], second[f"{key}_sigmas"])
            assert (np.abs(np.subtract(first[f"{key}s"], second[f"{key}s"])) < 2 * sigmas).all()


def test_one_manoeuvre_in_rough_air_gives_that_response_too(glider):
    result = identified("vitesse/aircraft.yaml", "vitesse/elevator_3211.csv")
    alone, whole = result["fitted_responses"]["pitch"], glider["fitted_responses"]["pitch"]
    at = alone["frequencies"].index(1.0)
    assert alone["gain_sigmas"][at] < 0.15 * alone["gains"][at]
    per_speed = [each["gains"][at] / each["airspeed"] for each in (alone, whole)]
    assert per_speed[0] == pytest.approx(per_speed[1], rel=0.15)
    pitch = result["derivatives"]["Cm"]
    assert all(
        (pitch[name]["value"] or pitch[name]["withheld"]["value"]) < 0
        for name in ("alpha", "q", "elevator")
    )


def test_a_rudder_that_hardly_moved_gets_no_number(glider):
    found = glider["derivatives"]
    assert found["Cn"]["rudder"]["value"] is found["Cm"]["rudder"]["value"] is None
    assert found["Cm"]["q"]["value"] < 0
    assert (found["Cl"]["p"]["value"] or found["Cl"]["p"]["withheld"]["value"]) < 0


def test_the_trims_of_two_logs_do_not_reverse_the_rudder():
    logs = "vitesse/rudder_doublet.csv", "vitesse/flight.csv"
    rudder = identified("vitesse/aircraft.yaml", *logs)["derivatives"]["Cn"]["rudder"]
    assert (rudder["value"] or rudder["withheld"]["value"]) < 0


def test_one_roll_that_is_mostly_gusts_does_not_part_damping_from_power():
    result = identified("vitesse/aircraft.yaml", "vitesse/bank_to_bank.csv")
    assert not result["derivatives"]["Cl"]["p"]["identified"]
