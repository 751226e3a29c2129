"""The public API, through the examples of its page."""

import math
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from known_model import known, write_known

from l2f_ros import api
from l2f_ros.cli.main import main
from l2f_ros.studies.flight import fly_in_process

PAGE = (Path(__file__).parents[1] / "docs" / "api.md").read_text("utf-8")

pytestmark = pytest.mark.filterwarnings("ignore:.*flight.csv", "ignore:PX4's present")


@pytest.fixture(scope="module")
def folder(tmp_path_factory, flown):
    """Holds the log and the flight that the page names, and the model of that log."""
    folder, table = tmp_path_factory.mktemp("api"), flown.table()
    rows = np.column_stack(list(table.values()))
    np.savetxt(folder / "flight.csv", rows, "%.6f", ",", header=",".join(table), comments="")
    command = ["identify", str(folder / "flight.csv"), "--aircraft", "e1", "--out", str(folder)]
    with pytest.MonkeyPatch.context() as patch:  # cli/test_identify.py draws this report
        patch.setattr("l2f_ros.reports.page.render_png", lambda figure: b"")
        assert main([*command, "--set", "modeling.order=1"]) == 0
    (folder / "flight").mkdir()
    scenario = api.load_scenario("nominal", {"duration": 1})
    fly_in_process(scenario, folder / "flight" / "bag", False, lambda *_: None)
    return folder


@pytest.fixture(scope="module")
def page(folder):
    """The names that the examples leave."""
    names = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for example in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL):
            exec(example, names)
    return names


def test_the_page_names_the_whole_api():
    assert [name for name in api.__all__ if not re.search(rf"(`|api\.){name}\b", PAGE)] == []


def test_importing_it_loads_no_simulator_plotting_or_ros():
    program = "import sys; from l2f_ros.api import *; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert not {b"jsbsim", b"matplotlib", b"rclpy"} & set(run.stdout.split())


def test_a_flight_learns_its_plant(page):
    record = page["record"]
    assert record.outcome.result == "time limit"
    assert len(page["roll"]) == pytest.approx(15 / api.FRAME_TIME, abs=1)
    true = record.vehicle["derivatives"]["Cm"]["alpha"]
    assert api.derivative(record.model, "Cm", "alpha").value == pytest.approx(true, rel=0.2)


def test_a_log_gives_the_model_that_the_command_saved(page):
    model, saved = page["model"], page["saved"]
    assert api.derivative(model, "Cl", "p").value < 0
    for coefficient in ("CX", "CY", "CZ", "Cl", "Cm", "Cn"):
        for variable in model.variables:
            ours, theirs = (api.derivative(m, coefficient, variable) for m in (model, saved))
            assert ours == (theirs and pytest.approx(theirs))
    assert page["primed"].modeling.prior


def test_a_request_reaches_the_supervisor_and_each_signal_has_its_class(page):
    assert not page["heard"]["status"].pti
    assert all(type(each) is getattr(api, type(each).__name__) for each in page["heard"].values())


def test_a_bag_opens_and_replays(page, folder):
    assert api.summarise(page["recorded"])["duration"] == 1
    assert api.replay(folder / "flight").identical


def test_a_record_gives_gains_that_keep_their_margins_and_no_file(page, folder):
    gains = page["gains"]
    assert {"FW_RR_P", "FW_PR_P"} <= gains.parameters.keys()
    assert gains.document["axes"]["roll"]["new"]["worst"]["gain"] >= 6
    assert not list(folder.rglob("tun*"))


def test_tune_writes_what_the_command_does_and_warns_of_an_axis_left_alone(tmp_path, monkeypatch):
    monkeypatch.setattr("l2f_ros.reports.page.render_png", lambda figure: b"")
    model = write_known(tmp_path / "model.json", known(ready=0b010))
    (present := tmp_path / "present.param").write_text("RLL_RATE_P,0.1\nSCALING_SPEED,17\n")
    command = ["tune", model, "--for", "ardupilot", "--parameters", str(present), "--out"]
    assert main([*command, str(tmp_path / "command")]) == 0
    with pytest.warns(UserWarning, match="left unchanged|present parameters") as caught:
        gains = api.tune(model, "ardupilot", parameters=present, out=tmp_path / "program")
    assert str(caught[0].message).startswith("Roll is left unchanged")
    assert "RLL_RATE_P" not in gains.parameters
    for name in ("tuned.param", "tuning.json"):
        assert len({(tmp_path / by / name).read_text() for by in ("command", "program")}) == 1


def test_the_exported_aircraft_flies_and_the_linear_model_has_the_plant_s_short_period(
    page, folder
):
    assert Path("my-plane", "my-plane.xml") in page["files"]
    copy = api.load_scenario("nominal", api.jsbsim_values(folder / "my-plane") | {"duration": 1})
    assert api.fly(copy).outcome.result == "time limit"
    true = max((complex(*pole) for pole in page["record"].vehicle["poles"]), key=np.imag)
    assert np.abs(np.linalg.eigvals(page["linear"].a) - true).min() < 0.15 * abs(true)


def test_certify_gives_the_verdict():
    paper = api.load_scenario("nominal", {"l1.architecture": "paper"})
    assert api.certify(paper)["certified"] is False


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: api.tune("model.json", "inav"), "'inav' is not one of px4, ardupilot"),
        (lambda: api.tune("model.json", "px4", servo_lag=-1), "servo_lag"),
        (lambda: api.tune("model.json", "px4", parameters={"FW_R_TC": 0}), "FW_R_TC.*above 0"),
        (lambda: api.tune("model.json", "px4", parameters={"FW_R_TC": "1"}), "be a number"),
        (lambda: api.tune("model.json", "px4", window=(5, 60)), "can be neither cut nor joined"),
        (lambda: api.export("flight.csv", "matlab", "new"), "a log needs"),
        (lambda: api.export("model.json", "xplane", "new"), "'xplane' is not one of jsbsim"),
        (lambda: api.export("model.json", "jsbsim", "my-plane"), "never overwritten"),
        (lambda: api.linear_model("absent.json"), "no such file"),
        (lambda: api.load_flight("absent"), "absent"),
    ],
)
def test_the_other_functions_refuse_bad_input(page, folder, monkeypatch, call, message):
    monkeypatch.chdir(folder)
    with pytest.raises(api.InputError, match=message):
        call()


def test_a_derivative_that_was_not_identified_is_none():
    ones = np.ones((6, 1))
    model = api.Model(variables=("alpha",), derivatives=ones, sigmas=ones, identified=0 * ones)
    assert api.derivative(model, "Cm", "alpha") is None
    with pytest.raises(api.InputError, match="'Alpha' is not one of alpha"):
        api.derivative(model, "Cm", "Alpha")


def test_the_multisine_starts_at_zero_and_has_its_peak(page):
    assert page["aileron"][0] == pytest.approx(0, abs=1e-9)
    assert np.abs(page["aileron"]).max() == pytest.approx(0.05, rel=0.01)


def test_l1_holds_the_reference_in_spite_of_the_uncertainty(page):
    assert page["x"] == pytest.approx(1, abs=0.01)


def test_the_back_end_is_commanded_in_every_frame(page):
    assert np.shape(page["bench"].sent) == (51, 3)


@pytest.mark.parametrize(
    ("logs", "options", "message"),
    [
        ([], {}, "one or more"),
        (["flight.csv", "./flight.csv"], {}, "each given once"),
        ("absent.csv", {}, "no such file"),
        ("flight.csv", {"window": (5, math.nan)}, "window"),
        ("flight.csv", {"values": {"modeling.ordre": 1}}, "unknown key"),
        ("flight.csv", {"values": {"extra_terms": ["canard"]}}, "not a variable"),
        ("flight.csv", {"values": {"prior": Path("flight.csv")}}, "is not a model file"),
    ],
)
def test_identify_refuses_bad_input(folder, monkeypatch, logs, options, message):
    monkeypatch.chdir(folder)
    with pytest.raises(api.InputError, match=message):
        api.identify(logs, "e1", **options)


def test_a_skipped_log_is_a_warning(folder):
    lines = (folder / "flight.csv").read_text().splitlines()
    (folder / "short.csv").write_text("\n".join(lines[:70]))
    with pytest.warns(UserWarning, match="Skipped .*short.csv"):
        api.identify([folder / "flight.csv", folder / "short.csv"], "e1")


def test_a_report_and_a_replay_can_save_their_figures_and_tables(folder, tmp_path):
    page = api.report(folder / "flight", tmp_path / "report", figures="svg", csv=True)
    assert page == tmp_path / "report" / "report.html"
    flags = ["--out", str(tmp_path / "replay"), "--figures", "svg", "--csv"]
    assert main(["replay", str(folder / "flight"), *flags]) == 0
    for name in ("report", "replay"):
        assert "<svg" in next((tmp_path / name / "figures").glob("*.svg")).read_text("utf-8")
        assert list((tmp_path / name / "csv").glob("*.csv"))
