import numpy as np
import pytest

from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.dynamics.axes import DAMPING
from l2f_ros.modeling.prior import prior_model


@pytest.mark.parametrize("name", ["e1", "flying-wing"])
def test_the_prior_is_stable_and_the_same_for_every_aircraft(name):
    aircraft = load_aircraft(name)
    prior = prior_model(aircraft)
    assert prior.derivatives[4, 0] < 0 < prior.derivatives[5, 1]
    assert (prior.derivatives[DAMPING] < 0).all()
    assert not prior.identified.any()
    per_stick = prior.derivatives[3:, 5:] @ aircraft.mixer().T
    assert per_stick[:2, :2] == pytest.approx(np.diag([0.18, 0.8]))
