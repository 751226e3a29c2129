import numpy as np
import pytest
from own_aircraft import FLAPS, LISTINGS, aircraft, effectors

from l2f_ros.core.airframe_estimates import LAYOUTS
from l2f_ros.dynamics.aerodynamics import ALPHA, BETA, LIFT, PITCH, ROLL, YAW, P, Q, R
from l2f_ros.dynamics.handbook import estimate
from l2f_ros.modeling.listings.files import read_listing


@pytest.mark.parametrize("layout", LAYOUTS)
def test_it_is_stable_and_each_surface_turns_it_as_the_file_says(layout):
    slopes = estimate(flown := aircraft(layout)).slopes
    assert (slopes[[PITCH, PITCH, ROLL, ROLL, YAW], [ALPHA, Q, BETA, P, R]] < 0).all()
    assert slopes[YAW, BETA] > 0
    shares = flown.moments()
    assert (np.sign(slopes[ROLL:, 5:]) == shares)[shares != 0].all()


@pytest.mark.parametrize(
    ("name", "flown"),
    [("trainer.st", aircraft()), ("flying_wing.st", aircraft("flying-wing", 1.2, 1.2))],
)
def test_it_is_near_a_vortex_lattice_of_the_shape_that_it_assumes(name, flown):
    lattice = np.array(read_listing(LISTINGS / name).points[0].motion).T
    main = [LIFT, PITCH, ROLL, ROLL, YAW, YAW], [ALPHA, Q, P, R, BETA, R]
    ratios = estimate(flown).slopes[main] / lattice[main]
    assert ((ratios > 1 / 1.6) & (ratios < 1.6)).all()


def test_split_and_weakly_mixed_surfaces_add_up_to_the_whole():
    travel = {"min": -0.3, "max": 0.3}
    split = [{"name": "left", "roll": 0.5} | travel, {"name": "right", "roll": -0.5} | travel]
    whole = estimate(aircraft()).slopes[:, 5]
    halves = estimate(aircraft(effectors=[*split, *effectors("conventional")[1:]])).slopes[:, 5:7]
    assert halves == pytest.approx(np.outer(whole, [-0.5, 0.5]))


@pytest.mark.parametrize("down", [0.6, -0.6])
def test_flaps_add_lift_and_drag_whichever_way_they_count(down):
    flaps = FLAPS | {"min": min(down, 0), "max": max(down, 0)}
    model = estimate(aircraft(effectors=[*effectors("conventional"), flaps]))
    assert 0.2 < model.slopes[LIFT, -1] * down < 0.8
    assert 0.01 < model.brakes[-1] * down < 0.1
