"""The frequency response and its margins, against the sampled loop's poles and values by hand."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from l2f_ros.analysis.certificates.sampled_loop import AxisLaw, Plant, SampledLoop, decay_rate
from l2f_ros.control.scheduling.axis import Axis, AxisGains
from l2f_ros.control.scheduling.open_loop import OpenLoop

CASES = {
    "roll": (Axis(0, 12.0, 0.0, 1.0, 60.0, 0.09), AxisGains(2.0, 14.0, 8.0, 0.02)),
    "unstable pitch": (Axis(1, 5.0, 12.0, 3.9, 22.0, 0.05), AxisGains(2.5, 10.0, 8.0, 0.01, 0.7)),
    "yaw": (Axis(2, 2.0, -20.0, 0.8, 15.0, 0.06), AxisGains(1.0, 5.0, 6.0)),
}


def decay(axis, gains, law, decibels=0.0, delay=0.0):
    changed = replace(axis, power=axis.power * 10 ** (decibels / 20), lag=axis.lag + delay)
    plant = Plant(changed, 1 - 0.4 * axis.lag / changed.lag)
    return decay_rate(SampledLoop(plant, 0.1).frame(AxisLaw(axis, gains, law)))


@pytest.mark.parametrize("law", ["off", "paper", "bias_free"])
@pytest.mark.parametrize("case", CASES)
def test_a_pole_reaches_the_unit_circle_at_each_margin(case, law):
    axis, gains = CASES[case]
    margins = OpenLoop(axis, law).margins(gains)

    def at_gain(decibels):
        return min(decay(axis, gains, law, sign * decibels) for sign in (1, -1))

    assert brentq(at_gain, 0, 1.2 * margins.gain) == pytest.approx(margins.gain, abs=0.1)
    delay = brentq(lambda delay: decay(axis, gains, law, delay=delay), 0, 1.2 * margins.delay)
    assert delay == pytest.approx(margins.delay, rel=0.02)


@pytest.mark.parametrize("case", CASES)
def test_stability_is_that_of_the_poles_for_any_gains(case):
    (axis, _), verdicts = CASES[case], set()
    loop = OpenLoop(axis, "bias_free")
    for attitude, rate, bandwidth in np.exp(np.random.default_rng(0).uniform(-1, 4, (40, 3))):
        feedback, common = loop.controller(attitude * rate, rate, bandwidth, 0.0, 0.3)
        slowest = decay(axis, AxisGains(attitude, rate, bandwidth, 0.0, 0.3), "bias_free")
        if abs(slowest) > 0.2:  # slower poles are below the lowest frequency
            assert loop.is_stable(loop.response(feedback, common), common) == (slowest > 0)
            verdicts.add(slowest > 0)
    assert len(verdicts) == 2


def test_the_spreads_are_what_two_standard_errors_do_to_the_plant():
    axis = CASES["unstable pitch"][0]
    error = np.array([0.02, 0.01, 0.001, 0.0001])
    loop = OpenLoop(replace(axis, covariance=np.outer(error, error)), "off")
    moved = OpenLoop(replace(axis, stiffness=12.04, damping=5.02), "off")
    delay = 0.0002j * np.geomspace(0.15, 120.0, 72)
    change = np.log(moved.to_angle / loop.to_angle) + 0.002 - delay
    assert loop.gain_spread == pytest.approx(np.abs(change.real), rel=0.02, abs=2e-5)
    assert loop.phase_spread == pytest.approx(np.abs(change.imag), rel=0.02, abs=2e-5)


def test_an_uncertain_power_costs_gain_margin_and_an_uncertain_lag_delay_margin():
    axis, gains = CASES["roll"]
    exact, strong, late = (
        OpenLoop(replace(axis, covariance=np.diag([0, 0, power, lag]) ** 2), "off").margins(gains)
        for power, lag in [(0, 0), (0.1, 0), (0, 0.01)]
    )
    assert exact.gain - strong.gain == pytest.approx(0.2 * 8.686, rel=0.001)
    assert exact.delay - late.delay == pytest.approx(0.02, rel=0.001)
    assert exact.phase - late.phase == pytest.approx(0.02 * exact.phase / exact.delay, rel=0.01)


@pytest.mark.parametrize(
    ("index", "stiffness", "wanted"),
    [(1, 8.0, (4, 4)), (1, -8.0, (0, 0)), (2, 8.0, (4, 4)), (2, -8.0, (0, -8))],
)
def test_l1_leaves_alone_what_is_inverted_and_a_helpful_fin(index, stiffness, wanted):
    assert Axis(index, 1.0, stiffness, 1.0, 1.0, 0.1).stiffnesses(0.5) == wanted


def test_an_uncertain_airspeed_spreads_the_gain_as_another_airspeed_would():
    axis = CASES["roll"][0]
    faster = replace(axis, damping=1.01 * axis.damping, power=1.01**2 * axis.power)
    here, there = (np.abs(each.power * OpenLoop(each, "off").to_angle) for each in (axis, faster))
    spread = OpenLoop(axis.at_uncertain_speed(0.01), "off").gain_spread
    assert spread == pytest.approx(2 * np.log(there / here), rel=0.02)
