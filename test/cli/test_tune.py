import json
import re

import pytest
from known_model import known, write_known

from l2f_ros.cli.main import main
from l2f_ros.core.parameter_file import read_parameter_file


@pytest.fixture(autouse=True)
def no_drawing(monkeypatch):
    monkeypatch.setattr("l2f_ros.reports.page.render_png", lambda figure: b"")


def test_a_model_file_gives_a_parameter_file_and_a_report(tmp_path, capsys):
    model, out = write_known(tmp_path / "model.json", known(ready=0b010)), tmp_path / "out"
    (tmp_path / "mine.params").write_text("7\t1\tFW_PR_P\t0.9\t9\n7\t1\tFW_AIRSPD_TRIM\t17\t9\n")
    command = ["tune", model, "--for", "px4", "--out", str(out)]
    assert main([*command, "--parameters", str(tmp_path / "mine.params")]) == 0
    printed, saved = capsys.readouterr(), read_parameter_file(out / "tuned.params")
    assert (saved.format, saved.system, set(saved.types.values())) == ("qgc", 7, {9})
    assert set(saved.values) == {"FW_PR_P", "FW_PR_I", "FW_PR_D", "FW_PR_FF", "FW_P_TC"}
    assert re.search(r"pitch +unstable +no margin", printed.out)
    assert all(name in printed.out for name in saved.values)
    assert "#   FW_AIRSPD_TRIM = 17\n" in (out / "tuned.params").read_text()
    assert "Roll is left unchanged" in printed.err
    document = json.loads((out / "tuning.json").read_text())
    assert document["parameters"]["FW_PR_P"] == {"present": 0.9, "new": saved.values["FW_PR_P"]}
    assert document["axes"]["pitch"]["new"]["worst"]["gain"] >= 6
    assert "bank 30 degrees to each side" in (out / "report.html").read_text()
    assert main(command) == 2
    assert "never overwritten" in capsys.readouterr().err


def test_nothing_known_gives_no_parameter_file(tmp_path):
    model = write_known(tmp_path / "model.json", known(ready=0))
    assert main(["tune", model, "--for", "ardupilot", "--out", str(tmp_path / "out")]) == 1
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"report.html", "tuning.json"}


def test_a_model_file_of_an_earlier_release_needs_only_its_aircraft(tmp_path, capsys):
    path, learned = tmp_path / "model.json", known()
    learned.model.identified[[3, 5]] = 0
    write_known(path, learned)
    kept = ("kind", "format", "aircraft", "operating_point", "values", "derivatives", "terms")
    old = {key: value for key, value in json.loads(path.read_text()).items() if key in kept}
    old["aircraft"] = {
        k: v for k, v in old["aircraft"].items() if k not in ("effectors", "airspeed")
    }
    path.write_text(json.dumps(old))
    command = ["tune", str(path), "--for", "ardupilot", "--out", str(tmp_path / "out")]
    assert main(command) == 2
    assert "travel is not known" in capsys.readouterr().err
    assert main([*command, "--aircraft", "ultrastick"]) == 0
    assert "0.1 s is assumed" in capsys.readouterr().err
    assert main(["export", str(path), "--to", "jsbsim", "--out", str(tmp_path / "copy")]) == 0
    assert "at 16.8 m/s" in (tmp_path / "copy/README.txt").read_text()


def test_a_flight_is_exported_and_flown(flown, tmp_path, capsys):
    bag, copy = flown.write_bag(tmp_path / "bag"), str(tmp_path / "my plane")
    assert main(["export", str(bag), "--to", "jsbsim", "--out", copy]) == 0
    assert "The data covered these ranges" in capsys.readouterr().out
    flight = ["--in-process", "--duration", "1", "--out", str(tmp_path / "flight")]
    assert main(["fly", "nominal", "--jsbsim", copy, *flight]) == 0
    summary = json.loads((tmp_path / "flight/summary.json").read_text())
    assert summary["plant"]["trim"]["airspeed"] == pytest.approx(flown["airspeed"].mean(), abs=0.5)
    for kind in ("matlab", "python-control"):
        assert main(["export", str(bag), "--to", kind, "--out", copy]) == 0
    assert main(["export", str(bag), "--to", "jsbsim", "--out", copy]) == 2


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        ({"servo": [0.1]}, [], "servo: should hold 2 numbers"),
        ({"values": {"CX": "x"}}, [], "values.CX: should be a valid number"),
        ({"axis_covariances": [float("nan")] * 48}, [], "axis_covariances.0"),
        ({"operating_point": {}}, [], "operating_point: should begin alpha"),
        ({"terms": [{"coefficient": "Cm", "term": "x", "value": 1, "sigma": 1}]}, [], "'x' is not"),
        ({}, ["--aircraft", "x8"], "but the aircraft has left_elevon"),
        ({}, ["--servo-lag", "60"], "--servo-lag: should be from 0 to 0.5 s"),
        ({}, ["--parameters", "plane.param"], "does not hold PX4's parameters"),
        ({}, ["--parameters", "zero.params"], "FW_R_TC: should be above 0"),
    ],
)
def test_bad_input_is_named(change, flags, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "model.json"
    write_known(path, known())
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    (tmp_path / "plane.param").write_text("RLL_RATE_P,0.1\n")
    (tmp_path / "zero.params").write_text("1\t1\tFW_R_TC\t0\t9\n")
    assert main(["tune", "model.json", "--for", "px4", "--out", "out", *flags]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
