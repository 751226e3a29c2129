import math

import numpy as np
import pytest

from l2f_ros.analysis.certificates.lyapunov import SwitchedFamily, check_certificate

FAMILY = SwitchedFamily([[np.diag([-1.0, -3.0])], [np.diag([-2.0, -2.0])]], [(0, 1)])


def test_rates_and_jump_come_from_the_matrices():
    found = check_certificate(FAMILY, [0.5 * np.eye(2), np.diag([2.0, 0.5])])
    assert found.decay_rates == pytest.approx((2, 4))
    assert found.jump == pytest.approx(4)
    assert found.dwell_time(0.5) == pytest.approx(math.log(4))
    assert np.linalg.eigvalsh(found.matrices).min() == pytest.approx(1)


def test_only_listed_switches_count():
    assert check_certificate(FAMILY, [4 * np.eye(2), np.eye(2)]).jump == 1


@pytest.mark.parametrize(
    "p", [np.diag([1.0, -1.0]), np.array([[1, 0.99], [0.99, 1]]), np.full((2, 2), np.nan)]
)
def test_matrices_that_prove_nothing_are_rejected(p):
    assert check_certificate(FAMILY, [p, p]) is None
