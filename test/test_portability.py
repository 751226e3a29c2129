"""The commands without what only Unix has. No real Windows or macOS runs here."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from scipy.io import savemat
from trainer import AIRCRAFT, UNIT, flight

from l2f_ros.bags.flight import FlightBag
from l2f_ros.core.errors import InputError
from l2f_ros.logs.flight_log import read_flight_log

ROOT = Path(__file__).parents[1]
NAME = "\N{GREEK SMALL LETTER SIGMA} \N{DEGREE SIGN}"  # only the second is in cp1252


def test_the_commands_work_without_unix_and_on_a_cp1252_console(tmp_path):
    table = flight("p r ay beta roll yaw aileron rudder v_north v_east v_down")
    savemat(tmp_path / "log.mat", {name: values[:250] for name, values in table.items()})
    columns = {name: {"column": name, "unit": UNIT[name]} for name in table}
    mapping = {"effectors": {"elevator": columns.pop("elevator")}, "columns": columns}
    (tmp_path / "map.yaml").write_text(json.dumps(mapping))
    elevator = {"name": "elevator", "min": -0.4, "max": 0.4, "pitch": -1}
    aircraft = AIRCRAFT.model_dump() | {"name": NAME, "effectors": [elevator]}
    (tmp_path / "plane.yaml").write_text(json.dumps(aircraft, ensure_ascii=False), "utf-8")
    model = f"{NAME}/model.json"
    commands = [
        ["identify", "log.mat", "--map", "map.yaml", "--aircraft", "plane.yaml", "--out", NAME],
        ["compare", model, model],
        ["tune", model, "--for", "ardupilot", "--out", "gains"],
        ["export", model, "--to", "python-control", "--out", "linear"],
        ["fly", "nominal", "--duration", "0.3", "--out", "flight"],  # in-process, with no ROS
    ]
    program = [
        sys.executable,
        "-X",
        "warn_default_encoding",
        ROOT / "test/support/foreign_system.py",
    ]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252", "PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [*program, json.dumps(commands)], cwd=tmp_path, env=environment, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode("cp1252")[-2000:]
    assert "\\u03c3 \N{DEGREE SIGN}" in done.stdout.decode("cp1252")
    assert NAME in (tmp_path / "linear/linear_model.py").read_text("utf-8")
    assert all((tmp_path / name / "report.html").is_file() for name in (NAME, "gains", "flight"))
    bag = FlightBag(tmp_path / "flight")
    assert len(bag.record().column("state", "frame")) >= 15
    assert not bag.warnings


def test_a_damaged_matlab_file_is_refused_without_a_fork(tmp_path, monkeypatch):
    savemat(path := tmp_path / "log.mat", {"time": range(500)})
    path.write_bytes(path.read_bytes()[:400])
    monkeypatch.delattr(os, "fork")
    with pytest.raises(InputError, match="damaged or cut-off MATLAB file"):
        read_flight_log(path, None)
