import math
import random

import pytest

from l2f_ros.core.signals import GRAVITY, State
from l2f_ros.dynamics.thrust import ThrustFit, excess_thrust


def test_level_flight_has_no_excess_thrust_at_any_angle_of_attack():
    force = GRAVITY * math.sin(0.15), 0.0, -GRAVITY * math.cos(0.15)
    assert excess_thrust(State(acceleration=force, alpha=0.15)) == pytest.approx(0)


@pytest.mark.parametrize("thrust", [0.15, 0.7, 2.5])
def test_thrust_and_drag_are_learned_within_their_bounds(thrust):
    fit, rng = ThrustFit(), random.Random(0)
    for frame in range(1500):
        throttle, speed = 0.5 + 0.1 * math.sin(frame / 40), 0.1 * math.sin(frame / 110)
        fit.step(
            throttle, speed, thrust * (throttle - 0.5) - 0.05 - 0.4 * speed + rng.gauss(0, 0.1)
        )
    for k, true in enumerate((thrust, 0.05, 0.4)):
        assert abs(fit.parameters[k] - true) < 2 * math.sqrt(fit.covariance[k][k]) < 0.3
