import math

import pytest

from benchmarks.control.flights import fly_px4, scenario_for, score
from benchmarks.control.px4_law import RATE_LIMITS, Px4Gains, RateLoop, Shaping, rate_setpoints
from benchmarks.control.tune_px4 import stored_gains
from l2f_ros.supervision.surfaces import SurfaceCommands


def test_level_flight_divides_the_error_by_the_time_constant_up_to_the_rate_limit():
    assert rate_setpoints(Px4Gains(), (0.2, -0.1), (0, 0, 0), 20) == pytest.approx((0.5, -0.25, 0))
    assert rate_setpoints(Px4Gains(), (1, 1), (0, 0, 0), 20)[:2] == RATE_LIMITS[:2]


def test_a_steady_bank_asks_for_the_rates_of_a_coordinated_turn():
    turn = 9.80665 * math.tan(0.5) / 20
    expected = (0, turn * math.sin(0.5), turn * math.cos(0.5))
    assert rate_setpoints(Px4Gains(), (0.5, 0), (0.5, 0, 0), 20) == pytest.approx(expected)


def test_feedback_scales_with_the_square_of_the_airspeed_ratio_and_feed_forward_with_the_ratio():
    outputs = RateLoop(Px4Gains(), (0, 0, 0)).step((0.4, 0.4, 0.4), (0.1, 0.1, 0.1), 2.0)
    assert outputs == pytest.approx(
        (4 * 0.05 * 0.3 + 0.4, 4 * 0.08 * 0.3 + 0.4, 4 * 0.05 * 0.3 + 0.24)
    )


def test_the_integrators_stop_at_their_limits():
    loop = RateLoop(Px4Gains(), (0, 0, 0))
    for _ in range(500):
        outputs = loop.step((0, 0, 0), (-1, -1, -1), 1.0)
    assert outputs == pytest.approx((0.25, 0.48, 0.25))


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
