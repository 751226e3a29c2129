import math
from dataclasses import replace

import numpy as np
import pytest

from l2f_ros.analysis.certificates.bounds import PerformanceBounds
from l2f_ros.analysis.certificates.design import Design, Mode, Uncertainty
from l2f_ros.analysis.certificates.lmi import find_certificate
from l2f_ros.analysis.certificates.sampling import sampling_terms
from l2f_ros.control.l1 import ControlFilter, Segment, Subsystem, SwitchedPlant

pytest.importorskip("cvxpy", reason="needs the extra 'certify'")

ONE = np.eye(1)
FILTER = ControlFilter.constant(10)
SLOW, FAST = Subsystem(-3, 1, 3), Subsystem(-8, 1, 8)
DESIGN = Design(
    [Mode(SLOW, FILTER), Mode(FAST, FILTER)],
    Uncertainty([0.8 * ONE, 1.2 * ONE], [-ONE, ONE], 1.0),
    sample_time=0.005,
    dwell_time=0.2,
)


def theorem(design):
    return PerformanceBounds(design, find_certificate(design.reference_family()))


def test_d_omega_is_a_norm_and_not_a_trace():
    assert Uncertainty([np.diag([1.5, 0.5])], [np.zeros((2, 2))], 0).input_gain_size == 0.5


def test_the_alphas_match_their_closed_forms():
    terms, decay = sampling_terms(DESIGN, 0.02), math.exp(-3 * 0.02)
    assert terms.alpha_1 == 1
    assert terms.alpha_2 == pytest.approx(decay, rel=1e-3)
    assert terms.alpha_3 == pytest.approx((1 - decay) / 3, rel=1e-3)


def test_the_bounds_vanish_with_the_sample_time_and_end_at_the_largest():
    bounds = theorem(DESIGN)
    coarse, fine = bounds.at(1e-4), bounds.at(1e-5)
    for name in ("delta_0", "delta_1", "delta_2"):
        assert getattr(coarse, name) / getattr(fine, name) == pytest.approx(10, rel=0.02)
    largest = bounds.largest_sample_time()
    assert bounds.at(largest) is not None
    assert bounds.at(1.01 * largest) is None


def test_a_wanted_delta_0_sets_the_largest_sample_time():
    bounds = theorem(replace(DESIGN, prediction_error=0.01))
    assert bounds.at(bounds.largest_sample_time()).delta_0 == pytest.approx(0.01, rel=0.01)


@pytest.mark.parametrize(
    ("design", "restart"),
    [
        (DESIGN, False),
        (replace(DESIGN, law="paper", reinitialised=True), True),
        (replace(DESIGN, uncertainty=Uncertainty([ONE], [0 * ONE], 0.0), reference=1.0), False),
    ],
    ids=["switching", "reinitialised", "only the hold errs"],
)
def test_square_waves_at_the_vertices_stay_inside_the_bounds(design, restart):
    def square(time):
        return (-1.0) ** math.floor(time / 0.4 + 1e-9)

    sets, bounds = design.uncertainty, theorem(design).at(0.005)
    segments = [
        Segment(
            mode, 0.2, sets.input_gains[-1], sets.thetas[-1], lambda t: sets.disturbance * square(t)
        )
        for mode in [SLOW, FAST] * 4
    ]
    plant = SwitchedPlant(segments, lambda t: design.reference * square(t), 0.005)
    error = sampling_terms(design, 0.005).alpha_3 * sets.disturbance if restart else None
    adaptive = plant.adaptive_response(FILTER, design.law, error)
    reference = plant.reference_response(FILTER)
    assert np.abs(adaptive.prediction_errors).max() <= bounds.delta_0 + 1e-9
    assert 1 <= bounds.delta_1 / np.abs(adaptive.states - reference.states).max() < 100
    assert 1 <= bounds.delta_2 / np.abs(adaptive.inputs - reference.inputs).max() < 1000
