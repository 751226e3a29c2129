"""The SITL benchmark's measure, verdict and stages. No SITL runs."""

import math

import numpy as np
import pytest

from benchmarks.sitl import card
from benchmarks.sitl.ground import NotFlownError
from benchmarks.sitl.stages import Case
from benchmarks.sitl.steps import score
from benchmarks.sitl.steps.flight import Flight
from benchmarks.sitl.table import misses, table
from l2f_ros.cli.main import main
from l2f_ros.core.output import write_json

TIME = np.arange(-10, 70, 0.02)


def flight(loiter, steps, fast_yaw_rate=0.0, bank=0.0):
    """With a large error outside the measured spans, and a steady turn."""
    errors, motion = np.full((len(TIME), 3), 50.0), np.zeros((len(TIME), 8))
    errors[:, 0] = motion[:, 0] = TIME
    for (start, end), size in ((card.LOITER, loiter), (card.STEPS, steps)):
        errors[(start <= TIME) & (end > TIME), 1:] = size, -size
    motion[:, 2] = bank
    motion[:, 6] = 0.5 + fast_yaw_rate * np.sin(math.tau * TIME) * (card.DOUBLET < TIME)
    return card.measure(errors, motion)


def case_with(folder, tuned):
    case = Case("ardupilot", "x8", 1, folder)
    results = {"inputs": {"seconds": 42, "ended": "L2FX done"}, "tune": {"gains": {"A": 1}}}
    results |= {"defaults": flight(3, 5), "autotuned": flight(2, 6), "tuned": tuned}
    for stage, result in results.items():
        case.folder(stage).mkdir(parents=True)
        write_json(case.folder(stage) / "result.json", result)
    return case


@pytest.mark.parametrize(
    ("tuned", "missed"),
    [
        ((1, 4), []),
        ((2.5, 5.25), ["loiter by 0.50°", "steps by 0.25°"]),
        ((1, 4, 0.4), ["unstable"]),
        ((1, 4, 0, 1.5), ["lost"]),
    ],
)
def test_the_gains_must_be_stable_and_beat_the_better_of_the_others(tmp_path, tuned, missed):
    case = case_with(tmp_path, flight(*tuned))
    assert misses(case) == missed
    assert "| 3.00 / 5.00 | 2.00 / 6.00 |" in table([case])


def test_a_stage_that_is_run_again_forgets_what_was_built_on_it(tmp_path):
    case = case_with(tmp_path, flight(1, 4))
    (case.folder("inputs") / "result.json").unlink()
    with pytest.raises(NotFlownError, match="needs the stage inputs"):
        case.run("tune", tmp_path)
    assert misses(case) == ["no inputs", "no tune", "no tuned"]
    assert case.result("defaults")["loiter"] == [3, 3]


def test_the_three_steps_are_scored_at_the_end_of_excite(tmp_path, monkeypatch):
    monkeypatch.setattr("l2f_ros.reports.page.render_png", lambda figure: b"")
    steps = ["--set=supervisor.mode=excite", "--set=supervisor.after_excite=autonomous"]
    flight = ["--in-process", "--duration", "40", "--out", str(tmp_path)]
    assert main(["fly", "ultrastick", *steps, *flight]) == 0
    ending, found = score.read_flight(
        tmp_path, score.truth_of(Flight("px4", "ultrastick", 0, tmp_path))
    )
    assert ending.startswith("time limit")
    assert 5 < found.excite_time < 35
    value, sigma, identified, truth = found.derivatives["Cm_control"]
    assert identified
    assert truth == pytest.approx(-0.95, abs=0.1)
    assert abs(value - truth) < 2 * sigma
    rows = score.table({"Ultra Stick": [("completed", found), ("not flown", None)]}).splitlines()
    assert "| Flights completed | 1 of 2 |" in rows
