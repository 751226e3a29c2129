import math

import numpy as np
import pytest

from l2f_ros.control import loops
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.frames import body_to_ned


def test_pitch_command_inverts_the_rotation_matrix():
    alpha, beta, roll, pitch = 0.1, 0.05, 0.5, 0.3
    wind = [math.cos(alpha) * math.cos(beta), math.sin(beta), math.sin(alpha) * math.cos(beta)]
    sine = -(body_to_ned((roll, pitch, 0.0)) @ wind)[2]
    assert sine == pytest.approx(0.187191, abs=1e-6)
    assert loops.pitch_command(math.asin(sine), alpha, beta, roll) == pytest.approx(pitch)


def test_yaw_rate_command_gives_the_wanted_sideslip_rate():
    rate = loops.yaw_rate_command(0.03, 0.5, 25.0)
    assert -rate + 9.80665 / 25.0 * math.sin(0.5) == pytest.approx(0.03)


def test_rate_commands_invert_the_euler_kinematics():
    roll, pitch, r = 0.6, 0.2, 0.15
    q = loops.pitch_rate_command(0.1, roll, r)
    p = loops.roll_rate_command(-0.3, (roll, pitch, 0.0), (0.0, q, r))
    assert q * math.cos(roll) - r * math.sin(roll) == pytest.approx(0.1)
    assert p + math.tan(pitch) * (q * math.sin(roll) + r * math.cos(roll)) == pytest.approx(-0.3)
    assert abs(loops.pitch_rate_command(0.1, math.pi / 2, r)) < 1


def test_roll_command_is_a_coordinated_turn_up_to_its_limit():
    assert math.tan(loops.roll_command(0.1, 30.0, math.pi / 4)) == pytest.approx(3 / 9.80665)
    assert loops.roll_command(-2.0, 30.0, math.pi / 4) == -math.pi / 4


def test_gyroscopic_acceleration_is_eulers_equation():
    inertia, rates = load_aircraft("e1").inertia, (0.9, -0.4, 0.3)
    expected = -np.linalg.solve(inertia.matrix(), np.cross(rates, inertia.matrix() @ rates))
    np.testing.assert_allclose(loops.gyroscopic_acceleration(inertia, rates), expected)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_rate_commands_stay_bounded_in_a_vertical_and_at_a_knife_edge(sign):
    vertical = loops.roll_rate_command(0.0, (0.0, sign * math.pi / 2, 0.0), (0.0, 0.0, 0.1))
    assert vertical == pytest.approx(-sign * 0.1 * math.tan(1.2))
    banks = sign * np.linspace(0, math.pi, 2001)
    largest = max(loops.pitch_rate_command(1.0, bank, 0.0) for bank in banks)
    assert largest == pytest.approx(1 / loops._MIN_COS_ROLL, rel=0.01)
