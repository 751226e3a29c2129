import json
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

from l2f_ros.cli.main import main
from l2f_ros.control import governor

pytest.importorskip("cvxpy", reason="needs the extra 'certify'")

EXAMPLES = Path(__file__).parents[2] / "examples"
SCALAR = "subsystems: [{a: -2, b: 1}]\nfilter: {gain: 5}\n"


def certify(capsys, *arguments):
    status = main(["certify", *map(str, arguments), "--json"])
    return status, json.loads(capsys.readouterr().out)


def test_the_flight_controller_is_certified_at_5_hz(capsys):
    status, result = certify(capsys, "--scenario", "x8", "--lag", 0.1)
    assert (status, result["certified"], result["dwell_time"]) == (0, True, 0.2)
    assert "does not say that your aircraft is safe" in result["verdict"]
    assert [loop["axis"] for loop in result["loops"]] == ["roll", "pitch"]
    assert all(loop["switched_decay_rate"] > 0 for loop in result["loops"])
    assert result["desired_dynamics"]["frequencies"] == [0.5, 20]
    assert 0.19 < result["desired_dynamics"]["dwell_time"] <= 0.2
    assert result["rate_loop"]["reference_system"]["mu"] == 1


def test_the_papers_architecture_is_not_certified_and_its_governor_is_tested(capsys, monkeypatch):
    largest_ratio = governor.largest_ratio
    monkeypatch.setattr(governor, "largest_ratio", lambda *given: 1.01 * largest_ratio(*given))
    assert main(["certify", "--set", "l1.architecture=paper"]) == 1
    assert re.match("Not certified.\n.*paper.*\n  The desired dynamics", capsys.readouterr().out)


@pytest.mark.parametrize("flags", [["--lag", "nan"], ["--range", "0"], ["--paper", "--lag", "0.1"]])
def test_a_bad_flag_is_named(capsys, flags):
    assert main(["certify", *flags]) == 2
    assert flags[-2] in capsys.readouterr().err


def test_the_example_stays_inside_its_certificate(capsys):
    status, result = certify(capsys, EXAMPLES / "switched_design.yaml")
    assert status == 0
    p, a = np.array(result["ideal_system"]["P"][0]), np.array([[0, 1], [-4, -3.2]])
    assert np.linalg.eigvalsh(a.T @ p + p @ a + result["ideal_system"]["lambda"] * p).max() < 1e-9
    runpy.run_path(str(EXAMPLES / "switched_l1.py"), run_name="__main__")
    sample_time, *errors = map(float, capsys.readouterr().out.splitlines()[-1].split())
    assert sample_time == result["bounds"]["sample_time"]
    assert all(0 < errors[i] < result["bounds"][f"delta_{i}"] for i in range(3))


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (SCALAR + "sample_time: 0.001\nuncertainty: {theta: [0, 9]}", "Infeasible"),
        (SCALAR + "sample_time: 0.2\nuncertainty: {theta: [-1, 1]}", "admits a sample time"),
        (
            "subsystems:\n- {a: [[-0.1, 1], [-4, -0.1]], b: [0, 1]}\n"
            "- {a: [[-0.1, 4], [-1, -0.1]], b: [0, 1]}\n"
            "filter: {gain: 5}\nsample_time: 0.001\ndwell_time: 0.8",
            "needs a dwell time",
        ),
    ],
)
def test_a_design_that_fails_says_why(tmp_path, capsys, text, reason):
    (tmp_path / "design.yaml").write_text(text)
    assert main(["certify", str(tmp_path / "design.yaml")]) == 1
    assert re.match(f"Not certified.\n.*{reason}.*\n(  .*\n)*Next: ", capsys.readouterr().out)


def test_a_missing_file_is_bad_input(tmp_path, capsys):
    assert main(["certify", str(tmp_path / "none.yaml")]) == 2
    assert "none.yaml" in capsys.readouterr().err
