import numpy as np
import pytest

from l2f_ros.scenario import load_scenario
from l2f_ros.sim.runner import fly


@pytest.mark.parametrize("axis", [0, 1])
def test_an_axis_six_times_stronger_than_thought_stops_chattering_without_learning(axis):
    scale = [1.0, 1.0, 1.0]
    scale[axis] = 1 / 3
    inertia = load_scenario("nominal").aircraft.inertia
    doubled = {name: 2 * value for name, value in inertia.model_dump().items()}
    values = {"duration": 8, "modeling.enabled": False, "pti.enabled": False}
    record = fly(
        load_scenario(
            "nominal", values | {"aircraft.inertia": doubled, "plant.inertia_scale": scale}
        )
    )
    assert not record.outcome.failed
    assert np.abs(record.column("truth", "rates")[200:, axis]).max() < 0.4
