import numpy as np
import pytest

from l2f_ros.control.l1 import ControlFilter, Subsystem, reference_system


def test_the_signs_follow_from_u_being_minus_the_integrator():
    system = reference_system(
        Subsystem(-4, 1, 4), ControlFilter.constant(10), np.eye(1), np.zeros((1, 1))
    )
    assert sorted(np.linalg.eigvals(system.a)) == pytest.approx([-10, -4])
    assert -np.linalg.solve(system.a, system.e)[0] == pytest.approx(1)
    assert -np.linalg.solve(system.a, system.b)[0] == pytest.approx(0)


def test_the_matrices_satisfy_the_defining_equations():
    random = np.random.default_rng(2)
    subsystem = Subsystem(-3 * np.eye(3), random.normal(size=(3, 2)), random.normal(size=(2, 2)))
    filter = ControlFilter.from_transfer_function([5, 80], [1, 20], inputs=2)
    gain, theta = np.array([[1.1, 0.2], [0.0, 0.7]]), random.normal(size=(3, 2))
    system = reference_system(subsystem, filter, gain, theta)
    s, (d, r) = 2j, random.normal(size=(2, 2))
    z = np.linalg.solve(s * np.eye(7) - system.a, system.b @ d + system.e @ r)
    x, u = z[:3], system.c @ z
    total = gain @ u + theta.T @ x + d
    assert np.allclose(s * x, subsystem.a @ x + subsystem.b @ total)
    assert np.allclose(u, -(5 * s + 80) / (s + 20) / s * (total - subsystem.k @ r))
