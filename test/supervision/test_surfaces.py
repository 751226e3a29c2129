import numpy as np
import pytest

from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.supervision.surfaces import SurfaceCommands

E1 = load_aircraft("e1")
EFFECTIVENESS = np.eye(3).ravel().tolist()


def settle(servos):
    surfaces, positions = SurfaceCommands(E1), [0.0] * 3
    for _ in range(5000):
        surfaces.watch(positions)
        command = surfaces.limit(surfaces.from_demand(EFFECTIVENESS, [0.05] * 3, engaging=False))
        positions = servos(np.array(command)).tolist()
    return command, positions


def test_a_servo_that_is_out_of_trim_is_made_up_for():
    _, positions = settle(lambda command: command - [0.04, -0.08, 0.0])
    assert positions == pytest.approx([0.05] * 3, abs=1e-3)


def test_a_stuck_surface_is_not_driven_to_its_stop():
    command, _ = settle(np.zeros_like)
    assert command == pytest.approx([0.05 + 0.5 * e.reach for e in E1.effectors], abs=1e-3)
