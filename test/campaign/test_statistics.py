import numpy as np
import pytest
from scipy.stats import binomtest

from l2f_ros.campaign.statistics import clustered_proportion, proportion, spread


@pytest.mark.parametrize("count", [0, 3, 495, 500])
def test_the_interval_is_clopper_and_pearsons(count):
    share, exact = proportion(count, 500), binomtest(count, 500).proportion_ci()
    assert (share["low"], share["high"]) == pytest.approx((exact.low, exact.high))


def test_cases_that_always_agree_count_as_one():
    groups = [[True] * 6] * 45 + [[False] * 6] * 5
    assert clustered_proportion(groups) == pytest.approx(proportion(45, 50))


def test_the_interval_of_the_median_holds_it():
    samples = np.random.default_rng(0).exponential(size=(400, 30))
    spreads = [spread(sample) for sample in samples]
    assert 0.93 < np.mean([each["low"] < np.log(2) < each["high"] for each in spreads]) < 0.99
    assert spread([1.0, 2.0])["low"] is None
