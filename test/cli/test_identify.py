import json

import numpy as np
import pytest

from l2f_ros.api import summarise
from l2f_ros.cli.main import main
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.runner import fly

COLUMNS = {
    "attitude": "roll [rad],pitch [rad],yaw [rad]",
    "rates": "p [rad/s],q [rad/s],r [rad/s]",
    "acceleration": "ax [m/s^2],ay [m/s^2],az [m/s^2]",
    "airspeed": "airspeed [m/s]",
    "density": "density [kg/m^3]",
    "alpha": "alpha [rad]",
    "beta": "beta [rad]",
    "surfaces": "aileron [rad],elevator [rad],rudder [rad]",
}


@pytest.fixture(scope="module")
def record():
    return fly(load_scenario("nominal", {"duration": 18}))


@pytest.fixture
def log(record, tmp_path):
    """Writes part of the flight as a CSV file, after `change(table)`."""

    def write(name, start=0, end=18, change=lambda table: None):
        table = {field: record.column("state", field).copy() for field in COLUMNS}
        change(table)
        rows = np.column_stack([record.column("state", "frame") * 0.02, *table.values()])
        header = ",".join(["time [s]", *COLUMNS.values()])
        np.savetxt(tmp_path / name, rows[start * 50 : end * 50], "%.9g", ",", "\n", header, "", "")
        return tmp_path / name

    return write


@pytest.fixture
def run(capsys):
    def identify(*arguments):
        status = main(["identify", *map(str, arguments), "--aircraft", "e1"])
        output = capsys.readouterr()
        return status, json.loads(output.out) if "--json" in arguments else output.out + output.err

    return identify


def test_several_logs_make_one_model_that_predicts_another(run, log, record):
    logs = log("a.csv", 0, 6), log("b.csv", 6, 12)
    status, result = run(*logs, "--validate", log("c.csv", 12, 18), "--json")
    assert status == 0
    for name, variable in (("Cm", "alpha"), ("Cm", "elevator"), ("Cl", "p"), ("Cn", "rudder")):
        truth = record.vehicle["derivatives"][name][variable]
        assert result["derivatives"][name][variable]["value"] == pytest.approx(truth, rel=0.15)
    assert result["samples"] > 550
    assert result["validation"][0]["fit"]["Cm"]["r_squared"] > 0.95
    assert 0.03 < result["coverage"]["alpha"]["median"] < 0.12


def test_the_report_and_the_model_are_written_once(run, log, tmp_path):
    out, path = tmp_path / "out", log("<b>$x$.csv")
    status, text = run(path, "--out", out)
    page = (out / "report.html").read_text()
    assert status == 0
    assert "not identified (not selected)" in text
    assert all(word in page for word in ("Terms", "Fit", "Coverage", "&lt;b&gt;$x$.csv"))
    assert load_scenario("nominal", {"modeling.prior": str(out / "model.json")}).modeling.prior
    assert run(path, "--prior", out / "model.json")[0] == 0
    status, text = run(path, "--out", out)
    assert (status, "never overwritten" in text) == (2, True)


def test_surfaces_that_move_together_are_not_told_apart(run, log):
    def linked(table):
        table["surfaces"][:, 2] = -2 * table["surfaces"][:, 0]

    roll = run(log("linked.csv", change=linked), "--json")[1]["derivatives"]["Cl"]
    assert roll["aileron"]["reason"] == roll["rudder"]["reason"] == "correlated inputs"
    assert roll["aileron"]["value"] is None


def test_a_log_that_supports_nothing_is_a_bad_result(run, log):
    def still(table):
        table["surfaces"][:] = 1e-3 * np.random.default_rng(0).standard_normal(3)

    status, text = run(log("still.csv", change=still))
    assert status == 1
    assert "no derivative could be identified" in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "modeling.ordr=3"], "did you mean 'order'"),
        (["--set", "modeling.extra_terms=[canard]"], "'canard' is not a variable"),
        (["--prior", "absent.json"], "cannot be read"),
        (["--from", "9", "--to", "3"], "--to: must come after --from"),
    ],
)
def test_bad_options_are_refused(run, log, arguments, message):
    status, text = run(log("a.csv"), *arguments)
    assert status == 2
    assert message in text


def test_a_log_cannot_validate_itself(run, log):
    status, text = run(log("a.csv"), "--validate", log("a.csv"))
    assert status == 2
    assert "given twice" in text


def test_from_and_to_choose_what_is_fitted(run, log):
    result = run(log("a.csv"), "--from", "0:04", "--to", "11", "--json")[1]
    assert result["logs"][0]["flying_time"] == pytest.approx(7, abs=0.05)


def test_a_withheld_estimate_is_shown_only_on_request(run, log):
    def linked(table):
        table["surfaces"][:, 2] = -2 * table["surfaces"][:, 0]

    path = log("linked.csv", change=linked)
    entry = run(path, "--show-withheld", "--json")[1]["derivatives"]["Cl"]["aileron"]
    assert (entry["value"], entry["identified"]) == (None, False)
    assert entry["withheld"]["sigma"] > 0
    assert "doublets on aileron alone" in entry["manoeuvre"]
    assert "WITHHELD" in run(path, "--show-withheld")[1]
    assert "WITHHELD" not in run(path)[1]


def test_responses_need_no_aircraft_file(run, log, capsys):
    path = log("a.csv")
    known = run(path, "--json")[1]["fitted_responses"]
    assert main(["identify", str(path), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["derivatives"]["Cm"]["q"]["reason"] == "needs an aircraft file"
    for axis in ("roll", "pitch", "yaw"):
        response = result["fitted_responses"][axis]
        assert response["gains"] == pytest.approx(known[axis]["gains"], rel=0.15)
        assert response["explained"] > 0.8


def test_a_flight_s_summary_has_the_responses_of_its_log(run, log, record):
    flown, logged = summarise(record)["fitted_responses"], run(log("a.csv"), "--json")[1]
    assert flown.keys() == logged["fitted_responses"].keys() == {"roll", "pitch", "yaw"}
    pitch = flown["pitch"]
    assert (pitch["input"], pitch["frequencies"][0], pitch["frequencies"][-1]) == (
        "elevator",
        0.2,
        3,
    )
    # The log holds the surfaces, so its response lacks the servo, which takes little at 0.2 Hz.
    assert pitch["gains"][0] == pytest.approx(
        logged["fitted_responses"]["pitch"]["gains"][0], rel=0.1
    )
    assert pitch["phases"][-1] - pitch["phases"][0] < -2
