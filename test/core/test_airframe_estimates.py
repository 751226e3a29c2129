import math

import pytest

from l2f_ros.core.aircraft import Inertia, load_aircraft
from l2f_ros.core.airframe_estimates import LAYOUTS, complete_inertia, mean_chord, pendulum_inertia


def test_the_mean_chord_of_a_delta_is_two_thirds_of_its_root():
    assert mean_chord(0.9, 0) == pytest.approx(0.6)


def test_weights_at_the_wires_swing_as_a_simple_pendulum():
    period = math.tau * math.sqrt(1.5 / 9.80665)
    assert pendulum_inertia(4.0, period, 1.5, 0.6) == pytest.approx(4.0 * 0.3**2)


def test_the_estimate_is_within_a_third_of_e1s_published_inertia():
    e1, layout = load_aircraft("e1"), LAYOUTS["conventional"]
    moments = complete_inertia({}, layout, e1.mass, e1.span, layout.length * e1.chord)
    for axis, moment in moments.items():
        assert moment == pytest.approx(getattr(e1.inertia, axis), rel=1 / 3)


@pytest.mark.parametrize("known", [{"xx": 2.0}, {"zz": 0.05}, {"zz": 3.0, "yy": 0.1}])
def test_estimates_agree_with_what_is_known(known):
    moments = complete_inertia(known, LAYOUTS["conventional"], 2.0, 1.5, 1.1)
    assert moments.items() >= known.items()
    inertia = Inertia(**moments)
    assert inertia.zz == pytest.approx(inertia.xx + inertia.yy, rel=0.06)
