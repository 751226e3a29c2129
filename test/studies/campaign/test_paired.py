import numpy as np
import pytest
from scipy import stats

from l2f_ros.studies.campaign.paired import direction, mean_difference, share_difference


def test_the_interval_is_that_of_the_paired_t_test_over_the_whole_pairs():
    first, second = [1.0, 20.0, 300.0, 45.0], [1.5, 20.4, 300.7, 45.2]
    found = mean_difference([*first, None, 9.0], [*second, 7.0, None])
    interval = stats.ttest_rel(second, first).confidence_interval()
    assert (found["low"], found["high"]) == pytest.approx(tuple(interval))
    assert (found["pairs"], found["difference"]) == (4, pytest.approx(0.45))
    assert direction(found) == "higher"
    assert direction(mean_difference(second, first)) == "lower"


def test_too_few_pairs_give_no_interval():
    assert mean_difference([None, 1.0], [2.0, None]) == {}
    one = mean_difference([1.0], [3.0])
    assert (one["difference"], one["low"], direction(one)) == (2.0, None, "")


@pytest.mark.parametrize(("gained", "lost"), [(0.0, 0.0), (0.02, 0.2), (0.3, 0.3), (0.5, 0.0)])
def test_the_interval_of_two_shares_holds_their_true_difference(gained, lost):
    hits = []
    for draws in np.random.default_rng(0).random((400, 20)):
        found = share_difference((draws >= gained).tolist(), (draws < 1 - lost).tolist())
        hits.append(found["low"] <= gained - lost <= found["high"])
    assert np.mean(hits) >= 0.93
    assert found["high"] - found["low"] < 0.9
