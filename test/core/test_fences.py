import pytest

from l2f_ros.core.fences import Fence

ELL = ((0, 0), (100, 0), (100, 40), (40, 40), (40, 100), (0, 100))


@pytest.mark.parametrize("inclusion", [True, False])
@pytest.mark.parametrize(
    ("place", "depth"), [((20, 10), 10), ((70, 60), -20), ((-3, -4), -5), ((36, 37), 5)]
)
def test_clearance_from_a_concave_polygon(inclusion, place, depth):
    clearance = Fence(inclusion=inclusion, points=ELL).clearance(*place)
    assert clearance == pytest.approx(depth if inclusion else -depth)
