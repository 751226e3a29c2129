import numpy as np
import pytest

from l2f_ros.core.parameters import FieldError
from l2f_ros.modeling.pool import Pool
from l2f_ros.modeling.settings import ModelingSettings


def test_the_slopes_are_those_of_the_regressors(bench):
    pool = Pool(bench.aircraft, ModelingSettings(order=3))
    for alpha in (0.03, 0.25):
        point = np.random.default_rng(1).uniform(-0.1, 0.1, len(pool.variables))
        point[0] = alpha
        values, gradient = pool.linearise(point)
        steps = 1e-6 * np.eye(len(pool.linear_variables), len(point))
        differences = pool.regressors(point + steps) - pool.regressors(point - steps)
        assert values == pytest.approx(pool.regressors(point[None])[:, 0])
        assert gradient == pytest.approx(differences / 2e-6, abs=1e-8)


def test_the_pool_follows_its_settings(bench):
    settings = ModelingSettings(order=1, knots=(11,), extra_terms=("q*beta",))
    pitch = Pool(bench.aircraft, settings).terms[4]
    assert {("alpha_above_11",), ("beta", "q"), ("thrust",)} <= set(pitch)
    assert ("alpha", "alpha") not in pitch


def test_a_term_of_another_aircraft_is_refused(bench):
    with pytest.raises(FieldError, match="'canard' is not a variable"):
        Pool(bench.aircraft, ModelingSettings(extra_terms=("alpha*canard",)))


def test_the_prior_can_be_scaled(bench):
    plain = bench.learn(bench.states(0))[0].derivatives
    scaled = bench.learn(bench.states(0), prior_scale={"control": 2})[0].derivatives
    assert scaled[3:, 5:] == pytest.approx(2 * plain[3:, 5:])
    assert scaled[:, :5] == pytest.approx(plain[:, :5])
