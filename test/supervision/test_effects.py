import numpy as np
import pytest

from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.averaging import SLOW_FRAMES
from l2f_ros.core.signals import State
from l2f_ros.modeling.prior import prior_model
from l2f_ros.supervision.effects import EffectMonitor


def named(aircraft, gains=(1, 1, 1), powers=1.0, speed=1.0, testing=True):
    """What is said when a change is followed by these shares of the responses and derivatives."""
    aircraft = load_aircraft(aircraft)
    monitor, names = EffectMonitor(aircraft), []
    for frame in range(0, 1200, 10):
        model, after = prior_model(aircraft), frame >= 600
        model.frame, model.changes, model.ready = frame, int(after), 7
        model.derivatives[3:, 5:] *= powers if after else 1.0
        model.sigmas = 0.1 * np.abs(model.derivatives)
        model.response_gains = tuple(np.repeat(gains if after else (1, 1, 1), 6))
        tests = (0.01 * (testing or not after),)
        state = State(airspeed=20 * (speed if after else 1), test_inputs=tests)
        names += filter(None, (monitor.step(state, model) for _ in range(10 // SLOW_FRAMES)))
    return names


@pytest.mark.parametrize(
    ("aircraft", "change", "expected"),
    [
        ("e1", {"gains": (0.5, 1, 1)}, ["aileron"]),
        ("e1", {"gains": (0.9, 1, 0.1)}, ["rudder"]),
        ("x8", {"powers": (1, 0.1)}, [load_aircraft("x8").effector_names[1]]),
        ("x8", {"gains": (0.5, 1, 1), "powers": 0.5}, ["roll surface"]),
        ("e1", {"gains": (1.2, 1.2, 1.2), "powers": 1.2}, []),
        ("e1", {"gains": (0.5, 0.5, 0.5), "speed": 0.7}, []),
        ("e1", {"gains": (0.5, 1, 1), "testing": False}, []),
    ],
    ids=["half", "dead", "one of a pair", "both", "lighter", "slower", "no test inputs"],
)
def test_a_surface_is_named_once_the_test_inputs_show_its_loss(aircraft, change, expected):
    assert named(aircraft, **change) == expected
