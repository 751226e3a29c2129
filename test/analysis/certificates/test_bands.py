import numpy as np
import pytest

from l2f_ros.analysis.certificates import bands
from l2f_ros.analysis.certificates.lmi import find_certificate
from l2f_ros.analysis.certificates.lyapunov import decay_rate


def test_the_papers_matrices_certify_5_5_s_and_not_2_15_s():
    printed = bands.printed_certificate()
    assert printed.jump == pytest.approx(4.43, abs=0.005)
    assert printed.decay_rates == pytest.approx([0.72, 0.27, 0.51, 0.49], abs=0.005)
    assert printed.dwell_time() == pytest.approx(5.46, abs=0.01)


def test_other_matrices_do_reach_2_15_s_over_every_frequency_of_the_bands():
    pytest.importorskip("cvxpy", reason="needs the extra 'certify'")
    best = find_certificate(bands.banded_family())
    assert best.dwell_time() < 2.16
    for band, p in zip(bands.PAPER_BANDS, best.matrices, strict=True):
        rates = [decay_rate(bands.desired_dynamics(w), p) for w in np.linspace(*band, 101)]
        assert min(rates) >= best.decay_rate - 1e-9
