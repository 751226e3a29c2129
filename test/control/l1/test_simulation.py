"""The paper's claims, on seeded random MIMO switched plants."""

from dataclasses import replace

import numpy as np
import pytest

from l2f_ros.analysis.certificates.certification import certify
from l2f_ros.analysis.certificates.design import Design, Mode, Uncertainty
from l2f_ros.analysis.certificates.sampling import sampling_terms
from l2f_ros.control.l1 import ControlFilter, Segment, Subsystem, SwitchedPlant
from l2f_ros.control.l1.matrices import hold_matrices
from l2f_ros.core.errors import InputError

SIZES = [(2, 2), (3, 1), (3, 2), (4, 2), (5, 3), (2, 1)]
LAWS = ["paper", "bias_free"]
DWELL = 0.4


def random_case(seed, sample_time, law="bias_free"):
    """Three subsystems with their own A, B and k, and a design whose sets hold the truth."""
    random = np.random.default_rng(seed)
    states, inputs = SIZES[seed % len(SIZES)]
    filter = ControlFilter.constant(np.diag(random.uniform(8, 15, inputs)))
    if seed % 2:
        filter = ControlFilter.from_transfer_function([6, 300], [1, 30], inputs)
    common_b = np.linalg.qr(random.normal(size=(states, inputs)))[0]
    gains = [np.eye(inputs) + random.uniform(-0.25, 0.25, (inputs, inputs)) / inputs for _ in "ab"]
    theta = random.normal(scale=0.3, size=(states, inputs))
    push = random.normal(size=inputs)
    segments = []
    for index in range(3):
        a = random.normal(size=(states, states))
        a -= (np.linalg.eigvals(a).real.max() + random.uniform(2, 4)) * np.eye(states)
        b = common_b + random.normal(scale=0.1, size=common_b.shape)
        segments.append(
            Segment(
                Subsystem(a, b, random.normal(size=(inputs, inputs))),
                DWELL,
                gains[index % 2],
                lambda t: theta * np.cos(4 * t),
                lambda t: push * np.cos(7 * t),
            )
        )
    command, start = random.normal(size=inputs), random.normal(size=states)
    plant = SwitchedPlant(segments, lambda t: command * np.sin(3 * t), sample_time, start)
    design = Design(
        [Mode(segment.subsystem, filter) for segment in segments],
        Uncertainty(gains, [theta, -theta], np.linalg.norm(push)),
        sample_time,
        DWELL,
        reference=np.linalg.norm(command),
        initial_state=np.linalg.norm(start),
        law=law,
    )
    return plant, filter, design


def peak(rows):
    return np.linalg.norm(rows, axis=1).max()


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("seed", range(6))
def test_a_reinitialisation_error_is_gone_after_one_step(seed, law):
    plant, filter, _ = random_case(seed, 0.02)
    # With d as the only uncertainty, the prediction error does not depend on the path flown.
    plant = replace(
        plant, segments=[replace(s, input_gain=None, theta=None) for s in plant.segments]
    )
    error = np.random.default_rng(seed).normal(size=len(plant.initial_state))
    smooth = plant.adaptive_response(filter, law)
    restarted = plant.adaptive_response(filter, law, reinitialisation_error=error)
    switches = [20, 40]
    assert np.allclose(restarted.prediction_errors[switches], error)
    difference = np.delete(restarted.prediction_errors - smooth.prediction_errors, switches, axis=0)
    assert peak(difference) < 1e-5


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("seed", range(6))
def test_the_prediction_error_stays_under_delta_0(seed, law):
    plant, filter, design = random_case(seed, 0.02, law)
    response, sets = plant.adaptive_response(filter, law), design.uncertainty
    size = (
        sets.input_gain_size * peak(response.inputs)
        + sets.theta_size * peak(response.states)
        + sets.disturbance
    )
    terms = sampling_terms(design, 0.02)
    assert 0.1 < peak(response.prediction_errors) / (terms.alpha_3 * size) <= 1
    assert peak(response.prediction_errors) < terms.prediction_error * size


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("seed", range(6))
def test_the_distance_to_the_reference_system_is_proportional_to_the_sample_time(seed, law):
    distances = []
    for sample_time in (0.01, 0.0025):
        plant, filter, _ = random_case(seed, sample_time)
        adaptive, reference = plant.adaptive_response(filter, law), plant.reference_response(filter)
        distances.append(
            [peak(adaptive.states - reference.states), peak(adaptive.inputs - reference.inputs)]
        )
    assert np.divide(*distances) == pytest.approx([4, 4], rel=0.15)


@pytest.mark.parametrize(("seed", "law"), [(0, "paper"), (2, "bias_free"), (5, "bias_free")])
def test_simulated_errors_stay_inside_theorem_1(seed, law):
    pytest.importorskip("cvxpy", reason="needs the extra 'certify'")
    plant, filter, design = random_case(seed, 0.001, law)
    result = certify(design)
    assert result.certified, result.failures
    adaptive, reference = plant.adaptive_response(filter, law), plant.reference_response(filter)
    assert peak(adaptive.prediction_errors) < result.bounds.delta_0
    assert peak(adaptive.states - reference.states) <= result.bounds.delta_1
    assert peak(adaptive.inputs - reference.inputs) <= result.bounds.delta_2
    assert peak(reference.states) <= result.bounds.rho_r
    assert peak(reference.inputs) <= result.bounds.rho_ur


def test_a_faster_filter_brings_the_reference_system_to_the_ideal_one():
    plant, _, _ = random_case(2, 0.01)
    ideal = plant.ideal_response()
    slow, fast = (
        peak(
            plant.reference_response(ControlFilter.constant(gain * np.eye(2))).states - ideal.states
        )
        for gain in (20, 200)
    )
    assert fast < slow / 6


def test_the_ideal_response_is_exact():
    subsystem = Subsystem([[0, 1], [-4, -3]], [[0], [1]], c=[[1, 0]])
    response = SwitchedPlant([Segment(subsystem, 1.1)], 2.0, 0.1).ideal_response()
    expected = hold_matrices(subsystem.a, 1.0)[1] @ [0, 8]
    assert response.states[-1] == pytest.approx(expected)
    assert response.outputs[-1] == pytest.approx(expected[0])


def test_switches_must_fall_on_samples():
    with pytest.raises(InputError, match=r"segments\.0\.duration"):
        SwitchedPlant([Segment(Subsystem(-1, 1), 0.05)], 0.0, 0.02)


@pytest.mark.parametrize("law", LAWS)
def test_the_plant_is_equation_one(law):
    """With x' = -2 x + (0.5 u + 3) from x = 4, each sample follows from the input held."""
    subsystem = Subsystem([[-2.0]], [[1.0]], c=[[3.0]])
    segment = Segment(subsystem, 0.2, input_gain=[[0.5]], disturbance=[3.0])
    plant = SwitchedPlant([segment], [0.0], 0.02, initial_state=[4.0])
    response = plant.adaptive_response(ControlFilter.constant([[10.0]]), law=law)
    x, u, decay = response.states[:, 0], response.inputs[:, 0], np.exp(-0.04)
    assert x[0] == 4.0
    assert x[1:] == pytest.approx(decay * x[:-1] + (1 - decay) / 2 * (0.5 * u[:-1] + 3))
    assert response.outputs[:, 0] == pytest.approx(3 * x)
