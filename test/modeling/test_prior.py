import numpy as np
import pytest

from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.dynamics.axes import DAMPING
from l2f_ros.modeling.prior import prior_model


@pytest.mark.parametrize(("name", "elevator"), [("e1", 0.8), ("flying-wing", 0.35)])
def test_the_prior_is_stable_and_goes_by_the_layout_and_never_the_name(name, elevator):
    aircraft = load_aircraft(name)
    prior = prior_model(aircraft)
    assert prior.derivatives[4, 0] < 0 < prior.derivatives[5, 1]
    assert (prior.derivatives[DAMPING] < 0).all()
    assert not prior.identified.any()
    per_stick = prior.derivatives[3:, 5:] @ aircraft.mixer().T
    assert per_stick[:2, :2] == pytest.approx(np.diag([0.18, elevator]))
    renamed = prior_model(aircraft.model_copy(update={"name": "x8"}))
    assert (renamed.derivatives == prior.derivatives).all()


@pytest.mark.parametrize(
    ("name", "published"), [("x8", -1.3), ("ultrastick", -13.6), ("aerosonde", -38.2)]
)
def test_the_pitch_damping_is_of_the_right_size_and_never_much_too_large(name, published):
    assert 0.4 < prior_model(load_aircraft(name)).derivatives[4, 3] / published < 1.2
