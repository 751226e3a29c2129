from types import SimpleNamespace

import numpy as np
import pytest

from l2f_ros.dynamics.search import Lattice, finish, pattern_search


def chooser(cost):
    def choose(points):
        yield
        best = int(np.argmin([cost(*point) for point in points]))
        return SimpleNamespace(point=points[best], settled=not best)

    return choose


def test_it_follows_a_ridge_to_a_bound_and_leaves_a_held_coordinate():
    lattice = Lattice(np.array([0.1, 0.1, 0.0]), np.full(3, -5.0), np.array([3.0, 5.0, 5.0]))
    choose = chooser(lambda x, y, z: 10 * abs(x - y) - x + z)
    found = finish(pattern_search(choose, lattice, np.array([0.0, 0.0, 1.0]), (8, 2, 1), 20))
    assert found.settled
    assert found.point == pytest.approx([3, 3, 1])


def test_it_pauses_at_each_move_and_makes_no_more_than_it_may():
    lattice = Lattice(np.ones(1), np.zeros(1), np.full(1, 100.0))
    search = (chooser(lambda x: -x), lattice, np.zeros(1), (4, 1), 3)
    found = finish(pattern_search(*search))
    assert (found.point.item(), found.settled) == (15, False)
    assert len(list(pattern_search(*search))) == 6
