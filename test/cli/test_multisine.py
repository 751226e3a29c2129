import json
from pathlib import Path

import numpy as np
import pytest

from l2f_ros.cli.main import main
from l2f_ros.core.resources import share_directory

T2 = Path(__file__).parents[3] / "shared" / "data" / "t2_multisine.csv"


def design(capsys, *arguments):
    assert main(["multisine", "--effort", "1", "--json", *map(str, arguments)]) == 0
    return json.loads(capsys.readouterr().out)["inputs"]


def test_exports_can_be_read_again_and_are_never_overwritten(tmp_path, capsys):
    first = design(
        capsys, "--inputs", "=left", "$^$", "--period", 8, "--peak", 3, "--out", tmp_path
    )
    text = (tmp_path / "signals.csv").read_text()
    assert text.startswith("time_s,'=left_deg,$^$_deg\n0.0,0.0,0.0\n")
    signals = np.loadtxt(tmp_path / "signals.csv", delimiter=",", skiprows=1)
    assert signals.shape == (400, 3)
    assert np.abs(signals[:, 1:]).max(axis=0) == pytest.approx(3, rel=0.01)
    assert (tmp_path / "multisine.png").read_bytes().startswith(b"\x89PNG")

    for name, again in design(capsys, "--spectrum", tmp_path / "design.csv").items():
        assert again["period"] == 8
        assert again["amplitudes_deg"] == pytest.approx(first[name]["amplitudes_deg"])
        assert again["given_relative_peak_factor"] == pytest.approx(
            first[name]["relative_peak_factor"]
        )

    assert main(["multisine", "--effort", "1", "--out", str(tmp_path)]) == 2
    assert (tmp_path / "signals.csv").read_text() == text


def test_a_number_of_inputs_prints_a_table(capsys):
    assert main(["multisine", "--inputs", "5", "--effort", "1"]) == 0
    assert "input_5" in capsys.readouterr().out


@pytest.mark.skipif(not T2.exists(), reason="the published T-2 table is not beside the project")
def test_the_published_t2_table_is_matched_or_beaten(capsys):
    for item in design(capsys, "--spectrum", T2, "--effort", 8).values():
        assert item["relative_peak_factor"] <= item["given_relative_peak_factor"] + 1e-4


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("--inputs 0", "--inputs"),
        ("--inputs 999999999999", "--inputs"),
        ("--inputs a a", "twice"),
        ("--rate 4", "--rate"),
        ("--rate 1e9", "--rate"),
        ("--peak nan", "--peak"),
        ("--band 0.2 0.3", "too few"),
        ("--spectrum none.csv", "none.csv"),
    ],
)
def test_bad_arguments_are_named(capsys, arguments, named):
    assert main(["multisine", "--effort", "1", *arguments.split()]) == 2
    assert named in capsys.readouterr().err


def test_the_script_for_arduplane_is_handed_over_and_never_overwritten(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shipped = (share_directory() / "config/ardupilot/l2f_excite.lua").read_text()
    assert main(["multisine", "--script"]) == main(["multisine", "--script", "--out", "card"]) == 0
    assert [path.read_text() for path in tmp_path.rglob("*.lua")] == [shipped] * 2
    assert main(["multisine", "--script"]) != 0
    assert main(["multisine", "--script", "--peak", "3", "--out", "other"]) != 0
