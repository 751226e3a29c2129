"""The certificate against the classes that fly."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from linear_axis import LinearFlight, shrinkage

from l2f_ros.analysis.certificates.contraction import contraction, find_lyapunov_matrices
from l2f_ros.analysis.certificates.loop_certificate import certify_loop, designed_law
from l2f_ros.analysis.certificates.plant_range import DELAY_SHARES, STANDARD_ERRORS, Range
from l2f_ros.analysis.certificates.sampled_loop import AxisLaw, Plant, SampledLoop, decay_rate
from l2f_ros.control.scheduling.cost import Wishes
from l2f_ros.control.scheduling.open_loop import OpenLoop

# An axis, its lag, and the derivatives of its stiffness, damping and control power.
CASES = {
    "roll": (0, 0.1, (0.0, -0.5, 0.2)),
    "pitch": (1, 0.1, (-0.9, -14.0, 0.7)),
    "unstable pitch": (1, 0.05, (0.65, -12.0, 0.55)),
    "yaw": (2, 0.075, (0.08, -0.15, 0.09)),
}


def prepare(case, values=None):
    index, lag, derivatives = CASES[case]
    flight = LinearFlight(index, lag, values)
    return flight, flight.model(*derivatives)


def law_of(tuning, index, adaptation="bias_free"):
    return AxisLaw(tuning.condition.axes[index], tuning.gains[index], adaptation)


def certified(axis, wishes=None, size=1.0):
    wishes = wishes or Wishes()
    return certify_loop([designed_law(axis, axis, wishes)], Range(axis, size).assumed(), wishes)


def wandering(flight, case, seed):
    """Another model in every period, from further apart than the certificate allows for."""
    _, lag, (stiffness, damping, power) = CASES[case]
    errors = np.array([1.25, 1.1, 1.1, 1.1, 1.15]) ** np.random.default_rng(seed).choice(
        [-1, 1], (80, 5)
    )
    models = [
        (flight.model(stiffness * s * m, damping * s * d, power * s * p), lag * late)
        for s, p, d, m, late in errors
    ]
    return lambda frame: models[frame // 10]


@pytest.mark.parametrize("law", ["bias_free", "paper"])
@pytest.mark.parametrize("case", CASES)
def test_the_matrices_are_the_flown_loop_through_every_switch(case, law):
    flight, model = prepare(case, {"l1.law": law})
    plant = Plant(replace(flight.axis(model), lag=0.08), 0.625)
    flown = flight.fly(plant, wandering(flight, case, 1), 100)
    laws = [law_of(tuning, flight.index, law) for tuning in flight.laws[19:]]
    assert len({each.gains for each in laws}) > 3
    loop = SampledLoop(plant, 0.2)
    x = np.zeros(len(loop.frame(laws[0])))
    rate, angle = (0, 1) if case == "yaw" else (1, 0)
    x[rate], predicted = 1e-4, []
    for before, now in itertools.pairwise(laws):
        predicted.append(x[angle])
        x = loop.frame(now, before) @ x
    assert np.abs(flown - predicted).max() < 5e-3 * np.abs(flown).max()


@pytest.mark.parametrize("case", CASES)
def test_the_flight_classes_converge_at_the_corners_inside_and_under_switching(case):
    flight, model = prepare(case)
    axis, rng = flight.axis(model), np.random.default_rng(5)
    certificate = certified(axis)
    assert certificate.refusals == []
    corners = sorted(certificate.range.plants(), key=lambda plant: -peak(plant, certificate.law))
    places = rng.uniform(-0.5, 0.5, (3, 4)) * STANDARD_ERRORS
    inside = [Plant(certificate.range.at(place), rng.uniform(*DELAY_SHARES)) for place in places]
    for plant in corners[:4] + corners[4 :: len(corners) // 5] + inside:
        assert shrinkage(prepare(case)[0].fly(plant, lambda _: (model, axis.lag), 350)) < -1
    assert shrinkage(flight.fly(Plant(axis), wandering(flight, case, 2), 600)) < -1


def peak(plant, law):
    """How much of a kick is left after four seconds."""
    return np.abs(np.linalg.matrix_power(SampledLoop(plant, 0.2).frame(law), 200)[:2, :2]).max()


def test_a_range_just_too_wide_is_refused_and_the_flight_classes_diverge_there():
    flight, model = prepare("roll")
    axis = flight.axis(model)
    flight.fly(Plant(axis), lambda _: (model, axis.lag), 100, kick=0.0)
    law = law_of(flight.laws[-1], 0)

    def decay(plant):
        return decay_rate(SampledLoop(plant, 0.2).frame(law))

    def worst(size):
        return min(Range(axis, size).assumed().plants(), key=decay)

    edge = next(size for size in np.arange(1, 5, 0.1) if decay(worst(size)) < -0.05)
    assert edge > 1.3
    (refusal,) = certify_loop([law], Range(axis, edge).assumed(), Wishes()).refusals
    assert "diverges" in refusal.reason
    assert shrinkage(prepare("roll")[0].fly(worst(edge), lambda _: (model, axis.lag), 400)) > 0


def test_a_refusal_tells_a_vague_model_from_an_aircraft_that_no_data_would_help():
    flight, model = prepare("unstable pitch")
    axis = flight.axis(model)
    law = designed_law(axis, axis, Wishes())
    vague = replace(axis, covariance=np.diag([axis.stiffness, 0, 0.3, 0]) ** 2)
    assert "test inputs" in certify_loop([law], Range(vague), Wishes()).refusals[0].next_step
    hopeless = replace(axis, stiffness=8 * axis.stiffness, lag=0.15)
    (refusal,) = certify_loop([law], Range(hopeless), Wishes()).refusals
    assert "on the model itself" in refusal.reason
    assert "centre of gravity" in refusal.next_step


@pytest.mark.parametrize("case", CASES)
def test_the_published_margins_are_where_the_sampled_loop_goes_unstable(case):
    flight, model = prepare(case)
    axis = flight.axis(model)
    flight.fly(Plant(axis), lambda _: (model, axis.lag), 60, kick=0.0)
    law, margins = law_of(flight.laws[-1], flight.index), flight.laws[-1].margins[flight.index]
    again = OpenLoop(law.axis, "bias_free").margins(law.gains)
    assert margins == pytest.approx(again)
    assert margins.gain >= 6
    assert math.degrees(margins.phase) >= 44.5

    def decay(decibels=0.0, delay=0.0):
        changed = replace(axis, power=axis.power * 10 ** (decibels / 20), lag=axis.lag + delay)
        share = 1 - 0.4 * axis.lag / changed.lag
        return decay_rate(SampledLoop(Plant(changed, share), 0.4).frame(law))

    assert min(decay(0.95 * margins.gain), decay(-0.95 * margins.gain)) > 0
    assert min(decay(1.05 * margins.gain), decay(-1.05 * margins.gain)) < 0
    assert decay(delay=0.95 * margins.delay) > 0 > decay(delay=1.05 * margins.delay)


def test_a_setting_that_would_cost_the_margins_is_overruled_and_named():
    flight, model = prepare("roll")
    certificate = certified(flight.axis(model), Wishes(frequencies=(20, 20), bandwidth=25))
    assert "ndi.min_frequency would cost the margins" in certificate.refusals[0].reason
    assert certificate.decay_rate > 0


def test_two_stable_matrices_that_diverge_in_turn_have_no_lyapunov_function():
    pair = np.array([[[0.5, 2.0], [0.0, 0.5]], [[0.5, 0.0], [2.0, 0.5]]])
    transitions = np.stack([pair, pair], axis=1)
    assert contraction(transitions, find_lyapunov_matrices(transitions)) > 1
    alone = transitions[:1, :1]
    assert contraction(alone, find_lyapunov_matrices(alone)) < 1


def test_a_switch_may_grow_the_state_if_the_switch_back_must_undo_it():
    transitions = np.array([[0.8, 0.3], [2.0, 0.8]]).reshape(2, 2, 1, 1)
    assert contraction(transitions, find_lyapunov_matrices(transitions)) < 1
    transitions[0, 1] = 0.6
    assert contraction(transitions, find_lyapunov_matrices(transitions)) > 1
