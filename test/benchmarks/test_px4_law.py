import pytest

from benchmarks.control.flights import fly_px4, scenario_for, score
from benchmarks.control.px4_law import Px4Gains, Shaping
from benchmarks.control.tune_px4 import stored_gains
from l2f_ros.supervision.surfaces import SurfaceCommands


def test_the_default_gains_fly_e1_and_the_stored_ones_fly_it_better():
    scenario = scenario_for("nominal", 0, {"duration": 25})
    records = [
        fly_px4(scenario, g, Shaping((6, 5, 4), 0.6)) for g in (Px4Gains(), stored_gains("nominal"))
    ]
    assert not any(record.outcome.failed for record in records)
    default, tuned = (score(record, start=2).attitude for record in records)
    assert tuned < default < 3


def test_the_supervisor_passes_the_outputs_to_the_surfaces_unfiltered(monkeypatch):
    monkeypatch.setattr(SurfaceCommands, "watch", lambda *_: None)  # the servos' slow trim
    scenario = scenario_for("nominal", 0, {"duration": 3})
    record = fly_px4(scenario, Px4Gains(), Shaping((6, 5, 4), 0.6))
    travel = [effector.max for effector in scenario.aircraft.effectors]
    expected = record.column("rate_command", "demand") @ scenario.aircraft.mixer() * travel
    assert record.column("actuators", "surfaces") == pytest.approx(expected, rel=2e-3, abs=1e-6)
