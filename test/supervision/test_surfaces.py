import numpy as np
import pytest

from l2f_ros.core.aircraft import Effector, load_aircraft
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


def test_a_flap_stays_where_it_is_and_the_others_make_up_for_it():
    aircraft = load_aircraft("e1")
    flaps = Effector(name="flaps", min=0, max=0.6)
    surfaces = SurfaceCommands(
        aircraft.model_copy(update={"effectors": (*aircraft.effectors, flaps)})
    )
    effectiveness = (10, 0, 0, 5, 0, -10, 0, -5, 0, 0, -10, 0)
    for position in (0.2, 0.6, 0.0):
        surfaces.follow_flaps((0, 0, 0, position))
        for _ in range(10):
            sent = surfaces.limit(surfaces.from_demand(effectiveness, (1, 0, 0), engaging=False))
            assert sent[3] == position
        assert sent[:3] == pytest.approx((0.1 - position / 2, -position / 2, 0), abs=1e-3)
        assert not surfaces.saturated
        assert surfaces.limit(surfaces.from_sticks((0, 0, 0)))[3] == position
