import numpy as np
import pytest
from scipy.stats import binomtest

from l2f_ros.studies.campaign.measures import unflown
from l2f_ros.studies.campaign.plan import load_plan
from l2f_ros.studies.campaign.statistics import (
    clustered_proportion,
    proportion,
    spread,
    summarise_campaign,
)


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


def test_endings_are_told_apart_and_coverage_comes_with_the_width_that_bought_it():
    entry = {"value": -1.1, "sigma": 0.5, "fit_sigma": 0.04, "truth": -0.8, "observable": -1.0}
    outcomes = ["completed", "completed", "handed back", "lost"]
    results = [unflown(outcome, "") | {"derivatives": {"Cl_p": entry}} for outcome in outcomes]
    summary = summarise_campaign(load_plan("hobby"), results)
    counts = {name: ending["count"] for name, ending in summary["endings"].items()}
    assert counts == {"finished": 2, "handed back in time": 1, "lost": 1}
    assert summary["coverage"]["observable"]["all"]["value"] == 0
    assert summary["bound_widths"]["Cl_p"]["median"] == pytest.approx(1.96 * 0.04)
    assert "handed back" in summarise_campaign(load_plan("e1-limits"), results)["endings"]
