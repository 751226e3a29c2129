"""Gain design and its schedule. analysis/test_loop_certificate.py holds the margins to the loop."""

import math
from dataclasses import astuple, replace

import numpy as np
import pytest

from l2f_ros.analysis.certificates.sampled_loop import AxisLaw, Plant, SampledLoop, decay_rate
from l2f_ros.control.scheduling.axis import Axis, AxisGains, drift
from l2f_ros.control.scheduling.cost import Wishes
from l2f_ros.control.scheduling.design import explore, improve
from l2f_ros.control.scheduling.open_loop import OpenLoop
from l2f_ros.control.scheduling.schedules import AxisSchedule
from l2f_ros.dynamics.margins import Margins
from l2f_ros.dynamics.search import finish

VIBRATION = (0.002, 0.03, 0.005)
ROLL = Axis(0, 21.6, 0.0, 1.0, 89.0, 0.1, noise=VIBRATION)
PITCH = Axis(1, 5.0, -16.0, 3.9, 22.0, 0.05, noise=(0.002, 0.005, 0.003))
YAW = Axis(2, 3.1, -33.0, 0.8, 70.0, 0.1, noise=VIBRATION)
UNLEARNED = replace(PITCH, damping=2.8, covariance=np.diag([60.0, 7.0, 1.5, 0.005]) ** 2)


def designed(axis, **wishes):
    return finish(explore(OpenLoop(axis, "bias_free"), Wishes(**wishes))).gains


def uncertain(axis, share):
    spreads = share * np.array([axis.stiffness, axis.damping, 1.0, axis.lag])
    return replace(axis, covariance=np.diag(spreads**2))


def stability(axis, gains, **truth):
    return decay_rate(SampledLoop(Plant(replace(axis, **truth)), 0.3).frame(AxisLaw(axis, gains)))


@pytest.mark.parametrize("axis", [ROLL, PITCH, YAW, replace(ROLL, damping=3.0, power=12.0)])
def test_the_margins_are_kept_across_the_uncertainty_and_the_damping_stays(axis):
    axis = uncertain(axis, 0.04)
    gains = designed(axis)
    across = OpenLoop(axis, "bias_free").margins(gains)
    exact = OpenLoop(uncertain(axis, 0.0), "bias_free").margins(gains)
    assert 6 <= across.gain < exact.gain - 0.6
    assert math.radians(44.5) <= across.phase < exact.phase
    assert gains.rate >= axis.damping
    assert stability(axis, gains, power=2 * 1.08 * axis.power) > 0


def test_a_well_damped_roll_gets_enough_aileron_to_cross_the_backlash():
    gains = designed(ROLL)
    assert 0.8 < gains.frequency**2 / ROLL.power < 1.6


def test_more_lag_lowers_the_gains_and_vibration_smooths_them():
    gains = designed(ROLL)
    assert designed(replace(ROLL, lag=0.2)).frequency < 0.8 * gains.frequency
    shaken = designed(replace(ROLL, noise=(0.002, 0.1, 0.0)))
    assert shaken.smoothing > designed(replace(ROLL, noise=(0.0, 0.0, 0.0))).smoothing + 0.02


def test_a_weak_surface_is_not_saturated_by_a_small_error():
    weak = replace(ROLL, power=5.0, noise=(0.0, 0.0, 0.0))
    assert designed(weak).frequency ** 2 * 0.12 <= 1.05 * weak.power * weak.travel


def test_gains_for_an_unlearned_pitch_hold_an_unstable_aircraft():
    assert stability(UNLEARNED, designed(UNLEARNED), stiffness=25.0, power=17.0) > 0.1
    assert OpenLoop(UNLEARNED, "bias_free").margins(designed(UNLEARNED)) == Margins()


def test_the_settings_are_heeded_where_the_margins_allow():
    assert designed(PITCH, bandwidth=5.0).bandwidth == pytest.approx(5.0, rel=0.1)
    assert designed(PITCH, frequencies=(0.5, 2.0)).frequency == pytest.approx(2.0, rel=0.05)


def test_unstable_gains_have_no_margin():
    for gains in (AxisGains(30.0, 40.0, 1.0), AxisGains(1.0, 200.0, 1.0)):
        assert stability(ROLL, gains) < 0
        assert OpenLoop(ROLL, "bias_free").margins(gains) == Margins()


def test_a_small_change_needs_no_search_and_a_large_one_is_certain_to_be_stable():
    schedule = AxisSchedule()
    for _ in range(3):
        finish(schedule.update(ROLL, Wishes()))
    before = schedule.gains
    assert list(schedule.update(replace(ROLL, damping=22.1), Wishes())) == []
    assert schedule.gains.rate == pytest.approx(before.rate + 0.5)
    assert schedule.gains.frequency == pytest.approx(before.frequency)
    for axis in (replace(ROLL, lag=0.3), replace(ROLL, damping=-1.0, lag=0.05), ROLL):
        finish(schedule.update(axis, Wishes()))
        assert stability(axis, schedule.gains) > 0.1
        assert schedule.margins.gain > 4


def test_drift_is_relative_to_what_acts_at_the_crossover():
    assert drift(ROLL, replace(ROLL, damping=21.6 + 2.56)) == pytest.approx(0.1)
    assert drift(PITCH, replace(PITCH, stiffness=-4.0)) == pytest.approx(0.1)
    assert drift(ROLL, replace(ROLL, lag=0.2)) == pytest.approx(math.log(2))
    assert drift(ROLL, replace(ROLL, power=178.0)) == pytest.approx(math.log(2) / 4)


@pytest.mark.parametrize("axis", [ROLL, PITCH, replace(PITCH, stiffness=9.0), YAW])
def test_commands_are_no_faster_than_the_loop_the_lag_or_a_stiff_pitch_allow(axis):
    schedule = AxisSchedule()
    finish(schedule.update(axis, Wishes(frequencies=(0.5, 5.0))))
    gains, resisted = schedule.gains, 16 / 3.9 * (axis is PITCH)
    of_loop = gains.rate * math.sqrt(gains.attitude / (gains.rate + resisted))
    assert schedule.speed == pytest.approx(min(of_loop, 0.4 / (axis.lag + gains.smoothing / 2)))


@pytest.mark.parametrize("part", ["noise", "covariance"])
def test_a_design_is_reviewed_only_when_its_noise_or_uncertainty_moves_and_that_is_quick(part):
    schedule = AxisSchedule()
    first = replace(ROLL, covariance=np.diag([0, 1, 1e-3, 1e-5]))
    moved = replace(first, **{part: 1.8 * np.array(getattr(first, part))})
    steps = [len(list(schedule.update(axis, Wishes()))) for axis in [first] * 35 + [moved]]
    assert np.flatnonzero(steps).tolist() == [0, 35]
    assert steps[35] < steps[0] / 3


@pytest.mark.parametrize(
    ("axis", "gains"),
    [
        (ROLL, (3.61, 26.4, 1.31, 0.0223, 0.5)),
        (replace(ROLL, damping=-1.0, lag=0.05), (2.79, 2.86, 31.2, 0.00324, 0.5)),
        (PITCH, (5.04, 7.14, 31.2, 0.0344, 0.5)),
        (replace(PITCH, stiffness=40.0), (1.68, 16.7, 0.964, 0.007, 0.4)),
        (UNLEARNED, (3.01, 11.1, 1.8, 0.007, 0.5)),
        (YAW, (0.0675, 8.85, 3.01, 0.0344, 0.5)),
    ],
)
def test_the_search_ends_at_the_gains_that_the_manuals_figures_were_flown_with(axis, gains):
    """A record, not a derivation: if these move, the benchmarks must be run again."""
    assert astuple(designed(axis)) == pytest.approx(gains, rel=0.01, abs=0.001)


def test_gains_are_mended_nearby_after_a_small_loss_and_sought_afresh_after_a_large_one():
    start = finish(explore(OpenLoop(ROLL, "bias_free"), Wishes()))
    steps = []
    for change in ({}, {"lag": 0.2}, {"lag": 0.2, "damping": 0.5}):
        loop = OpenLoop(replace(ROLL, **change), "bias_free")
        steps.append(len(list(improve(loop, Wishes(), start))))
        assert finish(improve(loop, Wishes(), start)).clearance > 0.9
    assert steps[0] == 1
    assert 2 < steps[1] <= 8 < steps[2]


def test_gains_in_use_give_way_only_to_clearly_better_ones():
    loop = OpenLoop(ROLL, "bias_free")
    best = finish(explore(loop, Wishes()))
    for excess, stays in [(0.035, True), (0.045, False)]:
        rival = replace(best, gains=AxisGains(1.0, 22.0, 1.0), cost=best.cost + excess)
        assert (finish(explore(loop, Wishes(), rival)).gains == rival.gains) == stays


def test_an_axis_that_no_gains_can_hold_has_no_clearance():
    found = finish(
        explore(OpenLoop(replace(PITCH, stiffness=900.0, lag=0.3), "bias_free"), Wishes())
    )
    assert (found.clearance, found.settled, found.cost) == (0, True, math.inf)
    assert found.gains.rate > 0
