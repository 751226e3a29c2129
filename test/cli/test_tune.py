import json
import re

import numpy as np
import pytest
from known_model import known, write_known
from log_writers import binary
from pitching import SPEED, pitching_log, response

from l2f_ros.autopilots.ardupilot.law import ArduPlaneLaw
from l2f_ros.autopilots.law import Air
from l2f_ros.cli.main import main
from l2f_ros.core.parameter_file import read_parameter_file
from l2f_ros.dynamics.axes import PITCH
from l2f_ros.dynamics.margins import margins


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


TRAVEL = 0.3
GUESS = """{name: guess, mass: 5, inertia: {xx: 0.9, yy: 0.7, zz: 1.5}, wing_area: 0.6, span: 2,
  chord: 0.3, effectors: [{name: elevator, min: -0.5, max: 0.5, pitch: -1}]}"""


def dataflash(path, seed):
    """The pitching bench, as ArduPlane would log it."""
    (part,) = pitching_log(seed, 16.0, stick=0.08, gust=0.3).segments
    servo = {"FUNCTION": 19, "MIN": 1000, "TRIM": 1500, "MAX": 2000}
    rows = [("PARM", (1, f"SERVO2_{name}", value)) for name, value in servo.items()]
    pulses = np.rint(1500 - 500 * part.commands[:, 0] / TRAVEL).astype(int)
    speeds = SPEED + np.random.default_rng(seed).normal(0, 0.1, len(pulses))
    for frame, pulse in enumerate(pulses):
        stamp = 5_000_000 + 20_000 * frame
        rows.append(("IMU", (stamp, 0, *part.rates[frame], *part.acceleration[frame])))
        rows += [("ARSP", (stamp, 0, speeds[frame], 1)), ("RCOU", (stamp, 0, pulse, 0))]
    path.write_bytes(binary(rows))
    return str(path)


def test_logs_alone_give_gains_that_hold_on_the_true_aircraft(tmp_path, capsys):
    logs = [dataflash(tmp_path / f"{seed}.BIN", seed) for seed in (0, 1)]
    assert main(["tune", *logs, "--from", "1", "--out", str(tmp_path / "alone")]) == 0
    assert re.search(r"PTCH_RATE_FF +0.345 \(the default, assumed\) +0", capsys.readouterr().out)
    gains, qgc = (read_parameter_file(tmp_path / f"alone/tuned.{x}") for x in ("param", "params"))
    assert (gains.format, qgc.format, gains.values) == ("mission_planner", "qgc", qgc.values)
    assert gains.values["SCALING_SPEED"] == 15
    assert "SCHED_LOOP_RATE = 50" in (tmp_path / "alone/tuned.param").read_text()
    law, s = ArduPlaneLaw(), 1j * np.geomspace(0.3, 150, 400)
    paths = law.paths(PITCH, law.defaults | gains.values, Air(SPEED, SPEED), s)
    rate = -TRAVEL * response(s.imag / (2 * np.pi))
    found = margins((paths.feedback + paths.forward * paths.to_rate / s) * rate, s.imag, True)
    assert 6 < found.gain < 16
    assert found.phase > np.radians(45)

    (guess := tmp_path / "guess.yaml").write_text(GUESS)
    flags = ["--from", "1", "--aircraft", str(guess), "--out", str(tmp_path / "guessed")]
    assert main(["tune", *logs, *flags]) == 0
    guessed = read_parameter_file(tmp_path / "guessed/tuned.param").values
    for name in ("PTCH_RATE_I", "PTCH_RATE_FF", "PTCH2SRV_TCONST"):
        assert guessed[name] == pytest.approx(gains.values[name], rel=0.15)


def test_the_gains_are_saved_even_if_the_report_fails(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("l2f_ros.cli.tune.tuning_page", fail)
    monkeypatch.setattr("l2f_ros.analysis.tuning.tune._holds", lambda *_: True)
    monkeypatch.setattr("l2f_ros.analysis.tuning.tune.design", lambda *_: {"FW_PR_P": 0.1})
    model = write_known(tmp_path / "model.json", known(ready=0b010))
    assert main(["tune", model, "--for", "px4", "--out", str(tmp_path / "out")])
    assert read_parameter_file(tmp_path / "out/tuned.params").values["FW_PR_P"] == 0.1
    speeds = json.loads((tmp_path / "out/tuning.json").read_text())["parameters"]["FW_AIRSPD_TRIM"]
    assert speeds == {"present": 15, "new": 16.8}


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
