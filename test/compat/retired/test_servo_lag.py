import numpy as np
import pytest
from scipy.signal import lfilter

from l2f_ros.compat.retired.servo_lag import LagEstimator
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.signals import State
from l2f_ros.estimation.settings import EstimatorSettings


def test_the_bank_of_candidates_finds_the_lag_of_measured_surfaces():
    commands = 0.05 * np.random.default_rng(0).standard_normal((400, 3))
    surfaces = lfilter([0, 0, 0, 0.5], [1, -0.5], commands, axis=0)  # four frames late on average
    bank = LagEstimator(load_aircraft("e1"), EstimatorSettings())
    for command, measured in zip(commands.tolist(), surfaces.tolist(), strict=True):
        bank.add(tuple(command), State(surfaces=tuple(measured)), True)
    assert bank.lag == pytest.approx(0.09, abs=0.005)
