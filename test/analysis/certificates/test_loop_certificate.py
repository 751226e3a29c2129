"""The certificate against the classes that fly."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from linear_axis import LinearFlight, shrinkage

from l2f_ros.analysis.certificates.contraction import contraction, find_lyapunov_matrix
from l2f_ros.analysis.certificates.loop_certificate import DELAY_SHARES, certify_loop, varied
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


def wandering(flight, case, seed):
    """Another model from the corners of the range in every period."""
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
    certificate = certify_loop(axis, Wishes())
    assert certificate.failures == []
    corners = [
        Plant(varied(axis, np.array(place)), share)
        for place in itertools.product((-1, 1), repeat=5)
        for share in DELAY_SHARES
    ]
    corners.sort(key=lambda plant: -peak(plant, certificate.law))
    inside = [Plant(varied(axis, rng.uniform(-1, 1, 5)), rng.uniform(*DELAY_SHARES)) for _ in "abc"]
    for plant in corners[:4] + corners[4::12] + inside:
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

    def worst(size):
        return Plant(varied(axis, np.array([1, 1, -1, 0, 1]), size), DELAY_SHARES[1])

    sizes = np.arange(1, 4, 0.05)
    edge = next(s for s in sizes if decay_rate(SampledLoop(worst(s), 0.2).frame(law)) < -0.05)
    assert edge > 1.3
    assert "diverges" in certify_loop(axis, Wishes(), edge).failures[0]
    assert shrinkage(prepare("roll")[0].fly(worst(edge), lambda _: (model, axis.lag), 400)) > 0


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
    certificate = certify_loop(flight.axis(model), Wishes(frequencies=(20, 20), bandwidth=25))
    assert "ndi.min_frequency would cost the margins" in certificate.failures[0]
    assert certificate.decay_rate > 0


def test_two_stable_matrices_that_diverge_in_turn_have_no_lyapunov_matrix():
    pair = np.array([[[0.5, 2.0], [0.0, 0.5]], [[0.5, 0.0], [2.0, 0.5]]])
    assert contraction(pair, find_lyapunov_matrix(pair)) > 1
    assert contraction(pair[:1], find_lyapunov_matrix(pair[:1])) < 1
