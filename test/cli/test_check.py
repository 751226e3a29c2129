from types import SimpleNamespace

import pytest

from l2f_ros.autopilots import findings
from l2f_ros.cli.main import main
from l2f_ros.core.resources import shipped

GEOMETRY = "mass: 3.4\nwing_area: 0.75\nspan: 2.1\nchord: 0.36\n"


def check(tmp_path, text):
    (tmp_path / "a.yaml").write_text(text)
    return main(["check", "--aircraft", str(tmp_path / "a.yaml")])


@pytest.mark.parametrize("name", shipped("aircraft"))
def test_shipped_aircraft_pass(name, capsys):
    assert main(["check", "--aircraft", name]) == 0
    assert "0 failed, 0 to look into" in capsys.readouterr().out


def test_an_impossible_inertia_is_refused(tmp_path, capsys):
    inertia = "inertia: {xx: 1.229, yy: 0.1702, zz: 0.8808, xz: 0.9343}\n"
    assert check(tmp_path, GEOMETRY + inertia) == 2
    assert "a.yaml: inertia: no body can have this inertia" in capsys.readouterr().err


def test_a_sure_mistake_of_units_fails_and_a_likely_one_is_a_warning(tmp_path, capsys):
    assert check(tmp_path, GEOMETRY + "inertia: {xx: 335, yy: 140, zz: 400}\n") == 1
    assert "FAIL  inertia" in capsys.readouterr().out
    assert check(tmp_path, GEOMETRY + "inertia: {xx: 0.0335, yy: 0.014, zz: 0.04}\n") == 0
    out = capsys.readouterr().out
    assert "valid for identification only" in out
    assert "warn  inertia" in out


def test_two_effectors_on_one_servo_are_refused(tmp_path, capsys):
    text = shipped("aircraft")["px4-sih"].read_text().replace("channel: 2", "channel: 1")
    assert check(tmp_path, text) == 2
    assert "effectors.2.px4.0.channel: 1 already belongs to 'elevator'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "give --aircraft"),
        (["--aircraft", "e1", "--live"], "effectors.0.px4: is missing"),
        (["--aircraft", "px4-sih", "--surfaces"], "needs --live"),
        (["--aircraft", "px4-sih", "--seconds", "nan"], "--seconds"),
        (["--scenario", "px4-sih", "--aircraft", "e1"], "effectors.0.px4: is missing"),
        (["--scenario", "px4-sih", "--set", "px4.fixed_servos={1: 0}"], "belongs to an effector"),
    ],
)
def test_bad_usage_is_refused(arguments, cause, capsys):
    assert main(["check", *arguments]) == 2
    assert cause in capsys.readouterr().err


def test_a_full_disk_or_a_file_in_the_way_fails(tmp_path, monkeypatch):
    monkeypatch.setattr(findings.shutil, "disk_usage", lambda _: SimpleNamespace(free=10**8))
    assert findings.check_disk(tmp_path / "not" / "yet").level == "FAIL"
    (tmp_path / "file").touch()
    assert "not a folder" in findings.check_disk(tmp_path / "file" / "bags").seen
