"""Identification on real flights, where the public data is beside the repository."""

from pathlib import Path

import pytest

from l2f_ros.analysis.identification.document import result_document
from l2f_ros.analysis.identification.identify import identify
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.logs.flight_log import read_flight_log
from l2f_ros.modeling.settings import ModelingSettings

DATA = Path(__file__).parents[4] / "shared" / "data"
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the public flight data is absent")


def identified(aircraft_file, *paths):
    aircraft = load_aircraft(DATA / aircraft_file)
    logs = [read_flight_log(DATA / path, aircraft) for path in paths]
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
        assert 1 / 1.5 < found["Cn"][name]["sigma"] / error < 1.5
    assert not any(entry["identified"] for entry in found["Cm"].values())
    assert found["Cm"]["elevator"]["reason"] == "no excitation"


def test_the_twin_otter_in_pitch_agrees_with_morelli():
    found = identified("twin_otter/longitudinal.yaml", "twin_otter/longitudinal.csv")["derivatives"]
    assert_close(found["Cm"], 0.05, alpha=-1.47617, q=-36.353, elevator=-1.86877)
    assert not any(entry["identified"] for name in ("Cl", "Cn") for entry in found[name].values())


def test_a_manoeuvre_in_rough_air_is_fitted_where_the_elevator_moves():
    result = identified("vitesse/aircraft.yaml", "vitesse/elevator_3211.csv")
    pitch = result["derivatives"]["Cm"]
    assert result["fitted_over_manoeuvres"] == ["Cm"]
    assert result["r_squared"]["Cm"] > 0.7
    assert pitch["elevator"]["value"] < 0
    assert all(
        (pitch[name]["value"] or pitch[name]["withheld"]["value"]) < 0 for name in ("alpha", "q")
    )


def test_a_rudder_that_hardly_moved_gets_no_number():
    found = identified("vitesse/aircraft.yaml", "vitesse/flight.csv")["derivatives"]
    assert found["Cn"]["rudder"]["value"] is None
    assert found["Cm"]["q"]["value"] < 0
    assert (found["Cl"]["p"]["value"] or found["Cl"]["p"]["withheld"]["value"]) < 0


def test_the_trims_of_two_logs_do_not_reverse_the_rudder():
    logs = "vitesse/rudder_doublet.csv", "vitesse/flight.csv"
    rudder = identified("vitesse/aircraft.yaml", *logs)["derivatives"]["Cn"]["rudder"]
    assert (rudder["value"] or rudder["withheld"]["value"]) < 0


def test_roll_that_is_mostly_gusts_is_a_poor_fit():
    result = identified("vitesse/aircraft.yaml", "vitesse/bank_to_bank.csv")
    assert result["derivatives"]["Cl"]["p"]["reason"] == "poor fit"
