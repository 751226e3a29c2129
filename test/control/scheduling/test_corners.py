"""The first gains, on what an unlearned aircraft may be."""

from dataclasses import replace

import numpy as np
import pytest

from l2f_ros.analysis.certificates.sampled_loop import AxisLaw, Plant, SampledLoop, decay_rate
from l2f_ros.control.inversion import Inversion
from l2f_ros.control.scheduling.axis import Axis
from l2f_ros.control.scheduling.corners import corners
from l2f_ros.control.scheduling.cost import Wishes
from l2f_ros.control.scheduling.design import explore
from l2f_ros.control.scheduling.open_loop import OpenLoop
from l2f_ros.control.scheduling.schedules import AxisSchedule
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.dynamics.search import finish
from l2f_ros.modeling.prior import prior_model


def unlearned(name, index=1):
    aircraft = load_aircraft(name)
    prior, noise = prior_model(aircraft), (0.002, 0.03, 0.005)
    return Inversion(aircraft, prior, prior).axis(index, 1.2, aircraft.speeds.cruise, 0.074, noise)


@pytest.mark.parametrize("name", ["flying-wing", "x8", "park-flyer", "e1", "ultrastick"])
def test_they_hold_a_late_aircraft_that_is_neutral_lightly_damped_or_unstable(name):
    axis = unlearned(name)
    law = AxisLaw(axis, finish(explore(OpenLoop(axis, "bias_free"), Wishes())).gains)
    light, diverging = 0.5 * axis.damping, (1.5 + axis.damping) * (1.5 + axis.heave)
    for truth in (
        {"stiffness": 0.0, "damping": light},
        {"stiffness": 3 * axis.stiffness, "damping": light, "power": 1.3 * axis.power},
        {"stiffness": diverging},
    ):
        plant = Plant(replace(axis, lag=0.1, **truth))
        assert decay_rate(SampledLoop(plant, 0.3).frame(law)) > 0, truth


def test_only_a_vague_pitch_has_corners_and_they_lie_within_its_bounds():
    axis = unlearned("e1")
    assert corners(unlearned("e1", index=0)) == []
    assert corners(replace(axis, covariance=1e-4 * axis.covariance)) == []
    sure = replace(axis, covariance=np.diag([30.0, 0.1, 0.05, 0.002]) ** 2)
    lively, unstable = corners(sure)
    assert (lively.damping, lively.lag) == pytest.approx((axis.damping - 0.2, 0.078))
    assert lively.power == pytest.approx(axis.power * np.exp(0.1))
    assert lively.stiffness < axis.stiffness < 0 < unstable.stiffness <= axis.stiffness + 60


@pytest.mark.parametrize(("damping", "stiffness", "heave"), [(17.5, 150, 5.4), (7.3, 145, 11.8)])
def test_a_quick_aircraft_that_diverges_is_held_by_its_rate_gain(damping, stiffness, heave):
    axis = Axis(1, damping, stiffness, heave, 250.0, 0.1)
    gains = finish(explore(OpenLoop(axis, "bias_free"), Wishes())).gains
    assert OpenLoop(axis, "bias_free").margins(gains).gain > 2.5


def test_the_margins_appear_as_soon_as_a_right_guess_is_confirmed():
    schedule, axis = AxisSchedule(), unlearned("e1", index=2)
    for _ in range(3):
        finish(schedule.update(axis, Wishes()))
    assert schedule.margins.gain == 0
    finish(schedule.update(replace(axis, covariance=1e-4 * axis.covariance), Wishes()))
    assert schedule.margins.gain > 5
