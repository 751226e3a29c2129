import numpy as np
import pytest

from l2f_ros.scenario.plant import Weather
from l2f_ros.simulator.timing import STEP
from l2f_ros.simulator.wind import Gusts


def test_turbulence_has_the_sizes_and_lengths_of_mil_f_8785c():
    gusts, speed = Gusts(Weather(turbulence=2), np.random.default_rng(0)), 400.0
    east, north, down = np.array([gusts.step(speed, 30.48, np.pi / 2) for _ in range(60_000)]).T[
        [1, 0, 2]
    ]
    # At 100 ft, in a wind of 30 knots.
    assert [east.std(), north.std(), down.std()] == pytest.approx([2.65, 2.65, 1.54], rel=0.06)
    lengths = [
        -speed * STEP / np.log(np.corrcoef(g[1:], g[:-1])[0, 1]) for g in (east, north, down)
    ]
    assert lengths == pytest.approx([154, 77, 15.2], rel=0.12)
