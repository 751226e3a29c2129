"""The public API, through the examples of its page."""

import math
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from l2f_ros import api
from l2f_ros.cli.main import main

PAGE = (Path(__file__).parents[1] / "docs" / "api.md").read_text("utf-8")

pytestmark = pytest.mark.filterwarnings("ignore:.*flight.csv")


@pytest.fixture(scope="module")
def folder(tmp_path_factory, flown):
    """Holds the log that the page names, and the model that `l2f identify` makes of it."""
    folder, table = tmp_path_factory.mktemp("api"), flown.table()
    rows = np.column_stack(list(table.values()))
    np.savetxt(folder / "flight.csv", rows, "%.6f", ",", header=",".join(table), comments="")
    command = ["identify", str(folder / "flight.csv"), "--aircraft", "e1", "--out", str(folder)]
    assert main([*command, "--set", "modeling.order=1"]) == 0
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
    assert len(page["roll"]) == pytest.approx(10 / api.FRAME_TIME, abs=1)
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
        ("flight.csv", {"values": {"prior": Path("flight.csv")}}, "not JSON"),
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
