import numpy as np
import pytest

from l2f_ros.control.l1 import Subsystem
from l2f_ros.core.errors import InputError

SPRING = [[0, 1], [-4, -3]]


def test_b_perp_completes_b():
    b = np.random.default_rng(1).normal(size=(5, 2))
    subsystem = Subsystem(-np.eye(5), b)
    assert np.allclose(b.T @ subsystem.b_perp, 0)
    assert np.linalg.matrix_rank(subsystem.b_full) == 5


def test_an_output_matrix_sets_the_feedforward_for_unit_gain():
    assert Subsystem(SPRING, [[0], [2]], c=[[1, 0]]).k.item() == pytest.approx(2)


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        (([[1.0]], 1), "a"),
        (([[0, 1], [-4, 0]], [[0], [1]]), "a"),
        (([[np.nan]], 1), "a"),
        (([[0, 1], [-4]], [[0], [1]]), "a"),
        ((SPRING, [[1, 2], [2, 4]]), "b"),
        ((SPRING, [[0, 1]]), "b"),
        ((SPRING, [[0], [1]], np.eye(2)), "k"),
        ((SPRING, [[0], [1]], None, [[0, 1]]), "k"),
    ],
)
def test_bad_matrices_are_refused(arguments, field):
    with pytest.raises(InputError) as refusal:
        Subsystem(*arguments)
    assert refusal.value.field == field
