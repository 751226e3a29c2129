import math

import numpy as np
import pytest
from scipy.linalg import eigh, expm

from l2f_ros.control.governor import DECAY_RESERVE, govern, largest_ratio, log_jump


def dynamics(w):
    return np.array([[0, 1], [-w * w, -1.6 * w]])


def lyapunov(w):
    return np.array([[w, 0.8], [0.8, 1 / w]])


@pytest.mark.parametrize(("frequency", "ratio"), [(0.5, 1.09), (2, 1.42), (5, 2.48)])
def test_largest_step(frequency, ratio):
    assert largest_ratio(frequency, 0.2) == pytest.approx(ratio, abs=0.005)
    assert govern(frequency, 20, 0.2).frequency == pytest.approx(frequency * ratio, rel=0.005)


@pytest.mark.parametrize(("before", "after"), [(0.5, 0.6), (3, 1), (2, 20)])
def test_the_closed_form_jump_is_the_largest_eigenvalue(before, after):
    largest = eigh(lyapunov(after), lyapunov(before), eigvals_only=True)[-1]
    assert log_jump(before, after) == pytest.approx(math.log(largest))


def test_a_small_step_is_granted_whole():
    switch = govern(4.0, 4.5, 0.2)
    assert switch.frequency == 4.5
    assert 0 < switch.margin < 0.2
    assert govern(4.0, 4.0, 0.2).margin == 0.2


def test_the_whole_range_is_crossed_in_seconds():
    frequency, updates = 0.5, 0
    while frequency < 20:
        frequency, updates = govern(frequency, 1e9, 0.2).frequency, updates + 1
    assert frequency == 20
    assert updates * 0.2 < 3


def test_the_worst_trajectory_decays_whatever_is_asked_for():
    random = np.random.default_rng(0)
    frequency, transition, promised = 0.5, np.eye(2), 1.0
    for wanted in random.choice([0.0, 0.6, 3.0, 50.0, math.inf, math.nan, -1.0], 150):
        transition = expm(dynamics(frequency) * 0.2) @ transition
        promised *= math.exp(-DECAY_RESERVE * 1.6 * frequency * 0.2)
        switch = govern(frequency, wanted, 0.2)
        frequency = switch.frequency
        assert switch.margin >= 0
        assert 0.5 <= frequency <= 20
        energy = transition.T @ lyapunov(frequency) @ transition
        assert eigh(energy, lyapunov(0.5), eigvals_only=True)[-1] <= promised


def test_extreme_intervals():
    assert govern(3.0, 9.0, 0.0).frequency == 3.0
    assert govern(3.0, 9.0, 0.0).margin == 0
    assert govern(20.0, 0.5, 1e9).frequency == 0.5


@pytest.mark.parametrize("arguments", [(0, 1, 0.2), (math.nan, 1, 0.2), (1, 1, -0.2)])
def test_a_meaningless_state_is_refused(arguments):
    with pytest.raises(ValueError, match="cannot govern"):
        govern(*arguments)
