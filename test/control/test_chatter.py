import numpy as np
import pytest

from l2f_ros.control.chatter import ChatterGuard
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.runner import fly


def test_chatter_dies_down_with_a_sixth_of_the_stated_pitch_inertia(monkeypatch):
    inertia = load_scenario("nominal").aircraft.inertia.model_dump()
    values = {"duration": 6, "modeling.enabled": False, "pti.enabled": False}
    values["aircraft.inertia"] = {name: 2 * value for name, value in inertia.items()}
    values["plant.inertia_scale"] = [1, 1 / 3, 1]
    values["estimator.estimate_servos"] = False  # the true lag, which no model will give

    def activity():
        record = fly(load_scenario("nominal", values))
        return np.diff(record.column("actuators", "surfaces")[-100:, 1]).std()

    guarded = activity()
    monkeypatch.setattr(ChatterGuard, "step", lambda *_: None)
    assert guarded < 0.3 * activity()


def test_a_manoeuvre_a_step_or_a_noisy_surface_is_not_chatter():
    guard = ChatterGuard()
    for k in range(200):
        motion = (np.sin(0.12 * k), float(k > 50))
        guard.step((*motion, (-1) ** k), (*motion, 0.0), (1.0, 1.0, 1.0))
    assert guard.floors == [0, 0, 0]


def test_a_large_slow_motion_with_uneven_samples_is_not_chatter():
    guard = ChatterGuard()
    times = 0.02 * np.arange(1000) + np.random.default_rng(0).normal(0, 0.004, 1000)
    for motion in np.minimum(times / 2, 1) * np.sin(7 * times):
        guard.step([motion] * 3, [motion] * 3, (1.0, 1.0, 1.0))
    assert guard.floors == [0, 0, 0]


@pytest.mark.parametrize(("amplitude", "chatters"), [(0.011, False), (0.014, True)])
def test_the_floor_rises_above_the_limit_and_falls_back_over_twenty_seconds(amplitude, chatters):
    guard = ChatterGuard()
    for k in range(100):  # the second difference is four times the amplitude
        guard.step([0.6 + amplitude * (-1) ** k] * 3, [(-1) ** k] * 3, (2.0,) * 3)
    assert guard.floors[0] == pytest.approx(2 * np.exp(0.02 / 0.15) * chatters)
    assert guard.deviations[0] == pytest.approx(-amplitude, rel=0.05)
    guard.pause()
    for _ in range(1000):
        guard.step([0.0] * 3, [0.0] * 3, (2.0,) * 3)
    assert guard.floors[0] == pytest.approx(2 * np.exp(0.02 / 0.15 - 1) * chatters)


@pytest.mark.parametrize(("hertz", "chatters"), [(3.2, False), (4.2, True)])
def test_a_large_oscillation_is_chatter_above_three_and_a_half_hertz(hertz, chatters):
    guard = ChatterGuard()
    for motion in np.sin(2 * np.pi * hertz * 0.02 * np.arange(400)):
        guard.step([motion] * 3, [motion] * 3, (1.0,) * 3)
    assert (guard.floors[0] > 1) == chatters
