"""What the pitot's scale does to the model, and what it must leave alone."""

import dataclasses

import numpy as np
import pytest

from l2f_ros.core.signals import Channel
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.runner import fly

MAIN = [3, 3, 4, 4, 4, 5, 5], [2, 5, 0, 3, 6, 1, 7]


def read_high(states, scale, *, known_from):
    """The same flight through a pitot that reads `scale` times the truth."""
    return [
        dataclasses.replace(state, airspeed_scale=scale, airspeed_error=0.01)
        if state.frame >= known_from
        else dataclasses.replace(state, airspeed=scale * state.airspeed, airspeed_error=0.08)
        for state in states
    ]


@pytest.mark.parametrize("scale", [0.85, 1.15])
def test_a_scale_that_shows_late_corrects_all_that_was_learned(bench, clean, scale):
    models = bench.learn(read_high(clean, scale, known_from=550))
    before, after = models[54], models[-1]
    assert before.derivatives[3, 5] == pytest.approx(-0.2 / scale**2, rel=0.04)
    assert before.derivatives[3, 2] == pytest.approx(-0.4 / scale, rel=0.04)
    assert after.derivatives[3, [2, 5]] == pytest.approx([-0.4, -0.2], rel=0.02)
    assert (np.abs(after.derivatives - bench.derivatives) < 2.5 * after.sigmas)[MAIN].all()
    assert after.sigmas[3, 5] < before.sigmas[3, 5] / 3
    assert after.changes == 0


def test_an_unchecked_pitot_is_twice_as_bad_for_power_as_for_damping(bench, clean):
    model = bench.learn(read_high(clean, 1.0, known_from=10_000))[-1]
    damping, power = model.sigmas[3, [2, 5]] / np.abs(model.derivatives[3, [2, 5]])
    assert damping == pytest.approx(np.hypot(0.08, 0.03), rel=0.05)
    assert power == pytest.approx(np.hypot(0.16, 0.03), rel=0.05)


@pytest.mark.parametrize("scale", [0.87, 1.15])
def test_the_bounds_hold_in_a_flight_with_a_bad_pitot(scale):
    values = {"duration": 15, "laps": 0, "plant.sensors.pitot_scale": scale}
    record = fly(load_scenario("ultrastick", values))
    model, truth = record.model, record.vehicle["derivatives"]
    truth = np.array([[row[name] for name in model.variables] for row in truth.values()])
    assert model.identified[MAIN].all()
    assert (np.abs(model.derivatives - truth) < 2.5 * model.sigmas)[MAIN].all()


def test_the_stand_in_for_a_failed_pitot_does_not_widen_what_was_learned_before(bench, clean):
    states = read_high(clean[:400], 1.0, known_from=0)
    failed = {"faulty": int(Channel.AIRSPEED), "airspeed_error": 0.2}
    models = bench.learn(states[:350] + [dataclasses.replace(s, **failed) for s in states[350:]])
    assert models[-1].sigmas[3, 5] == pytest.approx(models[34].sigmas[3, 5], rel=0.2)
