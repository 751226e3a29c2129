"""An estimated sideslip that is out, and a rudder that holds the estimate at zero."""

import pytest

from l2f_ros.control.inversion import Inversion
from l2f_ros.control.sideslip import Sideslip
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.signals import Channel, State
from l2f_ros.modeling.prior import prior_model


@pytest.mark.parametrize(("estimated", "left"), [(Channel.BETA, -0.025), (0, -0.1)])
def test_three_quarters_of_an_estimates_error_are_not_flown_and_a_vane_is_believed(estimated, left):
    sideslip, true = Sideslip(), 0.0
    for _ in range(1500):
        state = State(beta=true + 0.1, estimated=estimated)
        true -= 0.05 * sideslip.correct(state).beta
        sideslip.step(state, true)
    assert true == pytest.approx(left, abs=0.001)


def test_the_sideslip_that_a_rudder_holds_is_where_the_fin_balances_it():
    aircraft = load_aircraft("e1")
    aircraft = aircraft.model_copy(
        update={"inertia": aircraft.inertia.model_copy(update={"xz": 0})}
    )
    model = prior_model(aircraft)
    for weathercock, held in [(0.1, 0.05), (-0.1, 0.0)]:
        model.derivatives[5, [1, 5, 7]] = weathercock, 0.02, -0.05
        inversion = Inversion(aircraft, model, prior_model(aircraft))
        assert inversion.held_sideslip((0.2, 0.1, 0.1)) == pytest.approx(held)
