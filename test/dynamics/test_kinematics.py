import numpy as np
import pytest

from l2f_ros.core.frames import body_to_ned
from l2f_ros.dynamics.kinematics import rates_between, rotation, to_body, to_world, turn

ATTITUDE = (0.5, -0.3, 2.9)


def test_the_rotation_is_the_projects_own():
    matrix, vector = body_to_ned(ATTITUDE), (1.0, 2.0, 3.0)
    assert to_world(rotation(ATTITUDE), vector) == pytest.approx(matrix @ vector)
    assert to_body(rotation(ATTITUDE), vector) == pytest.approx(matrix.T @ vector)


@pytest.mark.parametrize("attitude", [ATTITUDE, (0.0, np.pi / 2 - 0.005, 0.0)])
def test_a_turn_gives_its_rates_back_even_through_the_vertical(attitude):
    rates = (0.2, 1.0, -0.4)
    after = turn(attitude, rates, 0.02)
    assert rates_between(attitude, after, 0.02) == pytest.approx(rates, abs=1e-3)
