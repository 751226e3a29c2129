import dataclasses

import numpy as np
import pytest

from l2f_ros.core.signals import Channel
from l2f_ros.modeling.estimator import Estimator
from l2f_ros.modeling.settings import ModelingSettings


def errors_after(bench, *, mass=1.0, aft=0.0, lift=0.5, alpha_error=0.0):
    """Those of CZ_alpha and Cm_alpha, when test inputs give way to steady flight of this kind."""
    estimator, found = Estimator(bench.aircraft, ModelingSettings(), 4096), bench.derivatives.copy()
    found[4, 0] = -0.8
    columns, drift = estimator.columns, estimator.drift
    own, weights = columns.of("alpha", "elevator"), np.zeros((6, columns.coefficients[0]))
    weights[:, own] = found[:, [0, 6]]

    def fly(seconds, test, mass=1.0, aft=0.0, lift=0.5, alpha_error=0.0):
        rows, steps = np.zeros((2, 50, columns.count))
        trim = np.linalg.solve(weights[[2, 4]][:, own], mass * lift * np.array([-1, -aft]))
        rows[:, [0, *own, columns.coefficients[2]]] = 1, trim[0] + alpha_error, trim[1], -lift
        steps[:, columns.tests], steps[:, columns.commands] = test, 0.01
        for _ in range(seconds):
            drift.add(rows, steps)

    fly(30, 0.01)
    fly(300, 0.0, mass, aft, lift, alpha_error)
    return np.linalg.norm(drift.errors(weights, found), axis=0)[[2, 4], 0]


def test_neither_another_speed_nor_an_error_of_alpha_is_a_drift(bench):
    assert not errors_after(bench, lift=0.25, alpha_error=0.03).any()


def test_the_bounds_hold_a_lost_quarter_of_the_mass_for_as_long_as_the_old_data_count(bench):
    assert errors_after(bench, mass=0.75)[0] == pytest.approx(4.2 / 0.75 - 4.2, rel=0.1)


def test_the_bounds_hold_a_moved_centre_of_gravity(bench):
    assert 1 < errors_after(bench, aft=0.05)[1] / (0.05 * 4.2) < 1.2


def test_a_drift_reaches_the_published_bounds_where_no_pitot_shows_the_mass(bench, clean):
    def learn(factor):
        states = [
            dataclasses.replace(
                state,
                acceleration=np.multiply(state.acceleration, factor if state.frame > 400 else 1),
                estimated=Channel.AIRSPEED.value,
                test_inputs=state.surfaces if state.frame <= 400 else (0.0, 0.0, 0.0),
            )
            for state in clean
        ]
        return bench.learn(states, detect_changes=False)[-1]

    sound, lighter = learn(1.0), learn(1.5)
    error = abs(lighter.derivatives[2, 0] - 1.5 * bench.derivatives[2, 0])
    assert 3 * sound.sigmas[2, 0] < error < 2 * lighter.sigmas[2, 0]
