import math
from dataclasses import replace

import numpy as np
import pytest

from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.signals import Channel, Mode, Status
from l2f_ros.excitation.pti import TestInputs
from l2f_ros.excitation.settings import PtiSettings
from l2f_ros.modeling.prior import prior_model
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.runner import InProcessFlight

E1 = load_aircraft("e1")


@pytest.fixture(scope="module")
def state():
    signals = {}
    flight = InProcessFlight(load_scenario("nominal"), signals.__setitem__)
    flight.step()
    flight.bridge.vehicle.close()
    return replace(signals["state"], rates=(0.0, 0.0, 0.0))


def model(*, power=1.0, known=False, changes=0):
    prior = prior_model(E1)
    derivatives = prior.derivatives.copy()
    derivatives[3, 5] *= power
    sigmas = 0.01 * np.abs(derivatives) if known else prior.sigmas
    return replace(prior, derivatives=derivatives, sigmas=sigmas, ready=7 * known, changes=changes)


def aileron_after(inputs, state, seconds, model, status=None):
    for frame in range(50 * seconds):
        news = replace(model, frame=frame) if frame % 10 == 0 else None
        excitation = inputs.step(state, news, status)
    return excitation.amplitudes[0]


def test_the_inputs_rest_on_a_good_model_and_return_when_the_aircraft_changes(state):
    inputs = TestInputs(E1, PtiSettings())
    full = aileron_after(inputs, state, 20, model(known=True))
    resting = aileron_after(inputs, state, 15, model(known=True))
    again = aileron_after(inputs, state, 3, model(known=True, changes=1))
    assert resting == pytest.approx(0.3 * full, rel=0.02)
    assert again == pytest.approx(full, rel=0.02)


def test_the_inputs_do_not_rest_on_a_vague_model(state):
    inputs = TestInputs(E1, PtiSettings())
    full = aileron_after(inputs, state, 20, model())
    assert aileron_after(inputs, state, 20, model()) == pytest.approx(full, rel=0.02)


def test_on_unmeasured_surfaces_the_inputs_pass_the_backlash_or_are_off(state):
    state = replace(state, estimated=Channel.SURFACES.value)
    strong = model(known=True, power=3.0)
    measured = aileron_after(TestInputs(E1, PtiSettings()), replace(state, estimated=0), 5, strong)
    inputs = TestInputs(E1, PtiSettings())
    assert measured < math.radians(2.2)
    assert aileron_after(inputs, state, 5, strong) == pytest.approx(math.radians(2.5))
    assert aileron_after(inputs, state, 35, strong) < 1e-4


def test_in_excite_the_inputs_start_small_and_do_not_rest(state):
    inputs, status = TestInputs(E1, PtiSettings()), Status(mode=Mode.EXCITE, pti=True)
    first = aileron_after(inputs, state, 1, model(known=True), status)
    full = aileron_after(inputs, state, 25, model(known=True), status)
    assert first < 0.6 * full
    assert aileron_after(inputs, state, 12, model(known=True), status) == pytest.approx(full, 0.02)


def test_elevons_get_an_input_for_each_axis(state):
    wing = load_aircraft("flying-wing")
    inputs = TestInputs(wing, PtiSettings())
    state = replace(state, airspeed=wing.speeds.cruise)
    deflections = np.array([inputs.step(state).deflections for _ in range(2000)])
    roll, pitch = wing.mixer()[:2] @ deflections.T
    assert abs(np.corrcoef(roll, pitch)[0, 1]) < 0.1
    assert abs(math.log(roll.std() / pitch.std())) > 0.1
    assert np.abs(deflections).max() <= 0.3 * wing.effectors[0].reach + 1e-9


def test_the_strength_can_change_in_flight(state):
    inputs = TestInputs(E1, PtiSettings())
    full = aileron_after(inputs, state, 4, model())
    inputs.reconfigure(PtiSettings(strength=0.5))
    assert aileron_after(inputs, state, 4, model()) == pytest.approx(0.5 * full, rel=0.02)
