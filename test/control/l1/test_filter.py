import numpy as np
import pytest

from l2f_ros.control.l1 import ControlFilter
from l2f_ros.core.errors import InputError


@pytest.mark.parametrize(
    ("numerator", "denominator"), [([7], [1]), ([0, 200], [2, 40]), ([3, 40, 90], [1, 12, 30])]
)
def test_the_loop_is_the_papers_low_pass_filter(numerator, denominator):
    filter = ControlFilter.from_transfer_function(numerator, denominator, inputs=2)
    gain = np.array([[1.2, 0.1], [-0.2, 0.8]])
    loop = filter.loop_matrix(gain)
    for s in (0, 3j, 40j):
        d0 = np.polyval(numerator, s) / np.polyval(denominator, s)
        expected = gain @ np.linalg.inv(s * np.eye(2) + d0 * gain) * d0
        response = np.linalg.solve(s * np.eye(len(loop)) - loop, filter.input_matrix)
        assert np.allclose(gain @ response[-2:], expected)


def test_a_gain_of_ten_puts_the_pole_at_minus_ten():
    assert ControlFilter.constant(10).loop_matrix().item() == -10


def test_improper_and_unstable_filters_are_refused():
    with pytest.raises(InputError, match="proper"):
        ControlFilter.from_transfer_function([1, 1], [1])
    with pytest.raises(InputError, match="stable"):
        ControlFilter.from_transfer_function([100], [1, 1, 1])
    with pytest.raises(InputError, match="stable"):
        ControlFilter.constant(np.diag([10, 0]))
