import numpy as np
import pytest

from l2f_ros.cli.main import main
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.airframe_estimates import LAYOUTS
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.runner import fly

SIZE = ["--mass", "2.1", "--span", "1.6", "--chord", "0.24"]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_can_control_the_axes_that_it_claims(layout):
    assert main(["new-aircraft", "plane", "--layout", layout, *SIZE]) == 0
    mixer = load_aircraft("plane.yaml", to_fly=True).mixer()
    assert np.linalg.matrix_rank(mixer) == mixer.shape[1]


def test_it_says_which_moments_it_estimated(tmp_path, capsys):
    assert main(["new-aircraft", "plane", *SIZE, "--ixx", "0.09"]) == 0
    assert "Estimated, not measured: inertia yy, zz." in capsys.readouterr().err
    lines = {
        line.split(":")[0].strip(): line
        for line in (tmp_path / "plane.yaml").read_text().splitlines()
    }
    assert "ESTIMATED" in lines["yy"]
    assert "ESTIMATED" not in lines["xx"]
    assert load_aircraft("plane.yaml").inertia.xx == 0.09
    assert load_aircraft("plane.yaml").inertia_error == 0.45


def test_measured_inertia_is_not_marked_as_estimated():
    measured = ["--ixx", "0.09", "--iyy", "0.1", "--izz", "0.18"]
    assert main(["new-aircraft", "plane", *SIZE, *measured]) == 0
    assert load_aircraft("plane.yaml").inertia_error == 0


def test_the_name_stays_text():
    name = 'Überflieger: "#1" ../{x} \N{SMALL AIRPLANE}'
    assert main(["new-aircraft", name, *SIZE, "--out", "a.yaml"]) == 0
    assert load_aircraft("a.yaml").name == name


def test_it_never_overwrites(tmp_path, capsys):
    (tmp_path / "plane.yaml").write_text("mine")
    assert main(["new-aircraft", "plane", *SIZE]) == 2
    assert "never overwritten" in capsys.readouterr().err
    assert (tmp_path / "plane.yaml").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (SIZE[:4], "--wing-area or --chord"),
        ([*SIZE[:4], "--chord", "240"], "lengths are in metres"),
        (["--mass", "2100", *SIZE[2:]], "mass is in kg"),
        ([*SIZE, "--ixx", "1", "--iyy", "1", "--izz", "5"], "no body can have"),
        ([*SIZE, "--stall", "15", "--cruise", "12"], "check the speeds"),
        ([*SIZE, "--ixz", "nan"], "inertia.xz"),
    ],
)
def test_impossible_measurements_are_refused(tmp_path, capsys, arguments, message):
    assert main(["new-aircraft", "plane", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_file_from_a_tape_measure_and_scales_flies_e1():
    assert main(["new-aircraft", "tape", "--mass", "28", "--span", "3.1", "--chord", "0.58"]) == 0
    record = fly(load_scenario("pitch-unstable-16", {"aircraft": "tape.yaml", "duration": 20}))
    assert record.outcome.result == "time limit"
