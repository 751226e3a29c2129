"""An aircraft with a rudder and an elevator, which rolls through sideslip."""

from dataclasses import replace

import numpy as np
import pytest

from l2f_ros import api
from l2f_ros.analysis.identification.unknowns import TERMS
from l2f_ros.analysis.tuning.estimate import EFFECT, estimate_of
from l2f_ros.control.inversion import Inversion
from l2f_ros.control.scheduling.axis import AxisGains
from l2f_ros.control.scheduling.open_loop import FREQUENCIES, OpenLoop
from l2f_ros.core.errors import InputError
from l2f_ros.dynamics.linear_model import LATERAL, state_space, transfer
from l2f_ros.dynamics.trim import Trim
from l2f_ros.modeling.prior import prior_model
from l2f_ros.scenario import load_scenario

TRAVEL = {"min": -0.44, "max": 0.44}


def without_ailerons(name="rudder", shares=(("roll", -1),), **values):
    effectors = [
        {"name": "elevator", "pitch": -1, **TRAVEL},
        {"name": name, **dict(shares), **TRAVEL},
    ]
    return load_scenario("aerosonde", {"aircraft.effectors": effectors, **values})


@pytest.mark.parametrize("shares", [{"roll": -1}, {"yaw": -1}, {"roll": -1, "yaw": -1}])
def test_the_rudder_makes_a_yawing_moment_whichever_stick_moves_it(shares):
    aircraft = without_ailerons(shares=shares).aircraft
    assert aircraft.moments().tolist() == [[0, 0], [-1, 0], [0, -1]]
    assert prior_model(aircraft).derivatives[5, 6] < 0 == prior_model(aircraft).derivatives[3, 6]
    assert not without_ailerons("aileron").aircraft.rolls_by_rudder


def test_the_papers_law_is_refused():
    with pytest.raises(InputError, match=r"l1\.architecture.*needs ailerons"):
        without_ailerons(**{"l1.architecture": "paper"})


def test_the_loop_that_is_designed_on_is_that_of_the_whole_lateral_motion():
    aircraft = without_ailerons().aircraft
    model = prior_model(aircraft)
    model.derivatives[[3, 5], 2] = -0.5, -0.07
    axis = Inversion(aircraft, model, prior_model(aircraft)).axis(2, 1.2, 25.0, 0.1, (0, 0, 0))
    a, b = state_space(aircraft, model.derivatives, Trim(25.0, 1.2, 0.0))
    band = (FREQUENCIES > 0.7) & (FREQUENCIES < 4)
    bank = -transfer(a[LATERAL, LATERAL], b[LATERAL], 1j * FREQUENCIES[band])[3, 1]
    loop = OpenLoop(axis, "off")
    assert np.abs(loop.to_angle[band] * axis.power / bank - 1).max() < 0.3
    assert loop.margins(AxisGains(20.0, axis.damping, 1.0)).gain == 0


@pytest.fixture(scope="module")
def flight():
    return api.fly(without_ailerons(duration=20, **{"plant.preset": "hobby"}))


def test_it_flies_and_learns_what_the_rudder_can_show(flight):
    assert flight.outcome.result == "time limit"
    errors = flight.column("truth", "attitude") - flight.column("rate_command", "attitude_command")
    assert np.degrees(np.abs(errors[:, :2]).max()) < 25
    assert flight.model.ready == 0b111
    for coefficient, variable in (("Cn", "rudder"), ("Cn", "beta"), ("Cl", "beta")):
        found = api.derivative(flight.model, coefficient, variable)
        truth = flight.vehicle["derivatives"][coefficient][variable]
        assert abs(found.value - truth) < 2 * found.sigma < 1.5 * abs(truth)
    assert not flight.model.identified[3:, 2].any()


def test_a_roll_damping_that_the_data_leave_open_is_a_wings(flight):
    learned = api._learned(flight, None, None)
    fit = estimate_of(learned, None, 0.0).fit
    place = TERMS + 3 * len(flight.model.variables) + 2
    for value, sigma, wanted in [(-0.2, 0.3, -0.45), (-0.7, 0.05, -0.7)]:
        fit.values[place], fit.covariance[place, place] = value, sigma**2
        found = estimate_of(replace(learned, fit=fit), None, 0.0)
        assert found.values[:EFFECT][place] == pytest.approx(wanted, abs=0.01)


@pytest.mark.filterwarnings("ignore")
def test_it_gets_roll_gains_and_a_warning_of_the_propellers_wash(flight):
    document = api.tune(flight, "px4").document
    assert document["axes"]["roll"]["tuned"]
    assert any("rolls by its rudder" in text for text in document["warnings"])
