import sys

import numpy as np
import pytest
from scipy.linalg import expm

from l2f_ros.analysis.certificates.lmi import find_certificate, find_common_certificate
from l2f_ros.analysis.certificates.lyapunov import SwitchedFamily, all_transitions
from l2f_ros.core.errors import InputError

pytest.importorskip("cvxpy", reason="needs the extra 'certify'")

# Each is stable, and switching between them every quarter turn is not.
SPIRALS = [np.array([[-0.1, 1], [-4, -0.1]]), np.array([[-0.1, 4], [-1, -0.1]])]


def test_one_system_gets_its_true_decay_rate():
    found = find_certificate(SwitchedFamily([[np.array([[0.0, 1], [-4, -2]])]], []))
    assert found.decay_rate == pytest.approx(2, rel=2e-3)
    assert found.dwell_time() == 0


def test_the_dwell_time_rules_out_the_switching_that_diverges():
    family = SwitchedFamily([[a] for a in SPIRALS], all_transitions(2))
    assert find_common_certificate(family) is None
    dwell_time = find_certificate(family).dwell_time()

    def growth(time):
        return abs(np.linalg.eigvals(expm(SPIRALS[0] * time) @ expm(SPIRALS[1] * time))).max()

    assert growth(np.pi / 4) > 1
    assert max(growth(time) for time in np.linspace(dwell_time, 3 * dwell_time, 100)) < 1
    assert dwell_time == pytest.approx(np.log(4) / 0.2, rel=0.03)


def test_infeasible_families_have_no_certificate():
    assert find_certificate(SwitchedFamily([[np.eye(1)], [-np.eye(1)]], [(0, 1)])) is None
    assert find_certificate(SwitchedFamily([SPIRALS], [])) is None


def test_a_missing_solver_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    with pytest.raises(InputError, match=r"l2f_ros\[certify\]"):
        find_certificate(SwitchedFamily([[-np.eye(1)]], []))
