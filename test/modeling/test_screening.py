import numpy as np
import pytest

from l2f_ros.modeling.coefficients import AIRSPEED, ALPHA, sample_of
from l2f_ros.modeling.screening import Screen


@pytest.fixture
def samples(clean):
    return np.array([sample_of(state) for state in clean[:200]])


def lengths(bench, samples, missing=()):
    frames = np.setdiff1d(np.arange(len(samples)), missing)
    return [len(run) for _, run in Screen(bench.aircraft).runs(frames, samples[frames])]


def test_short_gaps_are_bridged_and_long_ones_split_the_run(bench, samples):
    assert lengths(bench, samples, [5, 6, 7]) == [200]
    assert lengths(bench, samples, [5, 6, 7, 8]) == [5, 191]


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300, 0.5])
def test_a_bad_reading_is_replaced(bench, samples, value):
    samples[5, ALPHA] = value
    ((_, run),) = Screen(bench.aircraft).runs(np.arange(200), samples)
    assert run[5] == pytest.approx((samples[4] + samples[6]) / 2)


def test_a_jump_that_lasts_is_believed_in_the_end(bench, samples):
    samples[50:, ALPHA] += 0.4
    assert lengths(bench, samples) == [50, 75]


def test_taxiing_is_not_flight(bench, samples):
    samples[:, AIRSPEED] = 4.0
    assert lengths(bench, samples) == []
