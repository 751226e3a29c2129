import dataclasses

import numpy as np
import pytest

from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.excitation.pti import TestInputs
from l2f_ros.excitation.settings import PtiSettings
from l2f_ros.modeling.prior import prior_model
from l2f_ros.scenario import load_scenario
from l2f_ros.sim.runner import InProcessFlight

E1 = load_aircraft("e1")


@pytest.fixture(scope="module")
def state():
    signals = {}
    flight = InProcessFlight(load_scenario("nominal"), signals.__setitem__)
    flight.step()
    flight.bridge.vehicle.close()
    return dataclasses.replace(signals["state"], rates=(0.0, 0.0, 0.0))


def model(*, cm_alpha=-0.4, known=False, changes=0):
    prior = prior_model(E1)
    derivatives = prior.derivatives.copy()
    derivatives[4, 0] = cm_alpha
    sigmas = 0.01 * np.abs(derivatives) if known else prior.sigmas
    return dataclasses.replace(prior, derivatives=derivatives, sigmas=sigmas, changes=changes)


def aileron_after(inputs, state, seconds, model):
    for frame in range(50 * seconds):
        news = dataclasses.replace(model, frame=frame) if frame % 10 == 0 else None
        excitation = inputs.step(state, news)
    return excitation.amplitudes[0]


def test_the_inputs_rest_on_a_good_model_and_return_when_the_aircraft_changes(state):
    inputs = TestInputs(E1, PtiSettings())
    full = aileron_after(inputs, state, 20, model(known=True))
    resting = aileron_after(inputs, state, 20, model(known=True))
    again = aileron_after(inputs, state, 3, model(known=True, changes=1))
    assert resting == pytest.approx(0.3 * full, rel=0.02)
    assert again == pytest.approx(full, rel=0.02)


def test_the_inputs_do_not_rest_on_a_vague_model(state):
    inputs = TestInputs(E1, PtiSettings())
    full = aileron_after(inputs, state, 20, model())
    assert aileron_after(inputs, state, 20, model()) == pytest.approx(full, rel=0.02)


def test_a_neutral_aircraft_slows_the_inputs_only_once_a_change_is_learned(state):
    inputs = TestInputs(E1, PtiSettings())
    full = aileron_after(inputs, state, 20, model())
    neutral = model(cm_alpha=0.0, changes=1)
    assert aileron_after(inputs, state, 20, neutral) == pytest.approx(full, rel=0.02)
    assert aileron_after(inputs, state, 25, neutral) < 0.6 * full
