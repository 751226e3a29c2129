import os
import subprocess

import pytest
from exported import load
from known_model import known, write_known

from l2f_ros.cli.main import main
from l2f_ros.core.errors import InputWarning
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.jsbsim.stock import stock_values
from l2f_ros.wiring.vehicle import open_vehicle

NAMES = [
    "cruise",
    "Runway",
    "my plane v2.1",
    "Möwe 翼\u3000二",
    'it\'s <a> & "b" $HOME\n*',
    "plane.xml",
    ".hidden",
    "Engines",
    "learned-motor",
    "README",
    "x8",
    "e1",
    ".",
]


@pytest.fixture
def export(tmp_path, monkeypatch):
    model = write_known(tmp_path / "model.json", known("x8"))
    (tmp_path / "work.d").mkdir()
    monkeypatch.chdir(tmp_path / "work.d")
    return lambda out: main(["export", model, "--to", "jsbsim", "--out", out])


def printed_command(capsys):
    """Its arguments, as a shell reads them."""
    line = capsys.readouterr().out.splitlines()[-1].removeprefix("To fly it: l2f ")
    words = subprocess.run(
        ["bash", "-c", rf"printf '%s\0' {line}"], capture_output=True, check=True
    )
    return os.fsdecode(words.stdout).split("\0")[:-1]


def assert_is_the_export(model):
    truth = open_vehicle(load_scenario("nominal", stock_values(model))).describe()
    assert truth["derivatives"]["Cm"]["alpha"] == pytest.approx(-0.7, rel=0.01)


@pytest.mark.parametrize("name", NAMES)
def test_any_folder_holds_an_aircraft_for_l2f_and_for_plain_jsbsim(name, export, tmp_path, capsys):
    assert export(name) == 0
    *command, model = printed_command(capsys)
    assert command == ["fly", "nominal", "--jsbsim"]
    assert_is_the_export(model)
    for start in ("cruise", "runway"):
        fdm = load(tmp_path / "work.d" / name, start + "-start" * (start == name.lower()))
        assert fdm["gear/wow"] == (start == "runway")


@pytest.mark.parametrize("name", ["cruise", "my plane v2.1"])
def test_the_printed_command_flies(name, export, capsys, monkeypatch):
    monkeypatch.setattr("l2f_ros.reports.page.render_png", lambda figure: b"")
    assert export(name) == 0
    assert main([*printed_command(capsys), "--in-process", "--duration", "1"]) == 0


@pytest.mark.parametrize("name", ["cruise", "runway", "other v2.1"])
def test_a_folder_that_was_renamed_still_flies(name, export):
    assert export("first") == 0
    os.rename("first", name)
    assert_is_the_export(name)


def test_a_folder_that_a_shipped_model_hides_is_pointed_out(export):
    assert export("x8") == 0
    with pytest.warns(InputWarning, match=r"write \./x8"):
        assert stock_values("x8")["plant.model"] == "x8"
    assert_is_the_export("./x8")


@pytest.mark.parametrize(
    ("name", "message"),
    [("a\\b", "backslash"), (os.fsdecode(b"\xff"), "not UTF-8"), ("x" * 255, "too long")],
)
def test_a_name_that_cannot_work_is_refused_and_leaves_no_file(name, message, export, capfd):
    assert export(name) == 2
    assert message in capfd.readouterr().err
    assert not any(files for _, _, files in os.walk("."))


def test_a_full_disk_leaves_nothing_that_blocks_another_try(export, file_size_limit, capsys):
    with file_size_limit(4000):
        assert export("mine") == 2
    assert ".xml: cannot be written" in capsys.readouterr().err
    assert export("mine") == 0
