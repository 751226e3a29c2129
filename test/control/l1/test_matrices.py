import numpy as np
import pytest
from scipy.linalg import expm

from l2f_ros.control.l1.matrices import hold_matrices


@pytest.mark.parametrize("duration", [1e-7, 0.02, 3.0])
@pytest.mark.parametrize(
    "a",
    [
        np.diag([-1.0, -30.0]),
        np.diag([0.0, -2.0]),
        np.array([[0.0, 1.0], [-400.0, -32.0]]),
        np.random.default_rng(0).normal(size=(5, 5)),
    ],
)
def test_hold_matrices_agree_with_scipy(a, duration):
    size = len(a)
    block = expm(np.block([[a, np.eye(size)], [np.zeros((size, 2 * size))]]) * duration)
    transition, integral = hold_matrices(a, duration)
    assert np.allclose(transition, block[:size, :size], rtol=1e-9, atol=1e-13)
    assert np.allclose(integral, block[:size, size:], rtol=1e-9, atol=1e-13 * duration)
