"""The one margin routine, against python-control and against values by hand."""

import itertools
import math

import control
import numpy as np
import pytest

from l2f_ros.analysis.tuning.plants import CONTOUR, JUDGED
from l2f_ros.analysis.tuning.plants import FREQUENCIES as TUNING_FREQUENCIES
from l2f_ros.control.scheduling.open_loop import FREQUENCIES as FLIGHT_FREQUENCIES
from l2f_ros.dynamics.margins import clearance, gain_margin, is_stable, margins

S = control.tf("s")
SERVO = control.tf(*control.pade(0.04, 5)) / (0.03 * S + 1)
LOOPS = {
    "roll": (3 + 6 / S) * 2 / (S + 8) * SERVO,
    "integrator": 5 / S * SERVO,
    "unstable plant": (7 + 6 / S) / (S - 2) * SERVO,
    "three crossings": 40 * (S + 1.5) / (S * (S**2 + 4 * S + 100)) * SERVO * 1.4,
    "never reaches one": 0.3 * 8 / (S + 8) * SERVO,
}
GRIDS = {"flight": FLIGHT_FREQUENCIES, "tuning": TUNING_FREQUENCIES[JUDGED]}
GRIDS["fine"] = np.geomspace(0.15, 120, 5000)
# In dB, degrees and ms: a straight line between two frequencies cuts the corner of a resonance.
ERRORS = {"flight": (0.15, 1.0, 1.0), "tuning": (0.05, 0.3, 0.3), "fine": (0.001, 0.001, 0.001)}


def reference(loop):
    """The least of python-control's margins over every crossing, in dB, rad and s."""
    gains, phases, _, _, crossovers, _ = control.stability_margins(loop, returnall=True)
    phases = np.radians(phases)
    return (
        np.abs(20 * np.log10(gains[gains > 0])).min(initial=40),
        np.abs(phases).min(initial=math.pi),
        (phases % math.tau / crossovers).min(initial=1),
    )


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("name", LOOPS)
def test_the_margins_are_those_of_python_control(name, grid):
    loop, frequencies = LOOPS[name], GRIDS[grid]
    gain, phase, delay = reference(loop)
    found = margins(loop(1j * frequencies), frequencies, stable=True)
    assert control.feedback(loop).poles().real.max() < 0
    decibels, degrees, milliseconds = ERRORS[grid]
    assert found.gain == pytest.approx(gain, abs=decibels)
    assert found.phase == pytest.approx(phase, abs=math.radians(degrees))
    assert found.delay == pytest.approx(delay, rel=0.001, abs=milliseconds / 1000)


@pytest.mark.parametrize("name", ["roll", "unstable plant"])
def test_with_a_spread_they_are_the_least_of_python_control_over_those_loops(name):
    loop, frequencies = LOOPS[name], GRIDS["tuning"]
    family = [
        factor * loop * control.tf(*control.pade(lag, 5))
        for factor, lag in itertools.product((1 / 1.15, 1.15), (1e-4, 0.0201))
    ]
    gain, phase, delay = np.min([reference(each) for each in family], axis=0)
    middle = loop(1j * frequencies) * np.exp(-0.0101j * frequencies)
    found = margins(middle, frequencies, True, math.log(1.15), 0.01 * frequencies)
    assert found.gain == pytest.approx(gain, abs=0.05)
    assert found.phase == pytest.approx(phase, abs=math.radians(0.2))
    assert found.delay == pytest.approx(delay, rel=0.01)


@pytest.mark.filterwarnings("ignore:underflow")
def test_stability_is_that_of_python_controls_poles():
    random, verdicts = np.random.default_rng(0), []
    for pole, proportional, integral in random.uniform((-6, -3, -3), (6, 35, 40), (60, 3)):
        loop = (proportional + integral / S) / (S - pole) * SERVO
        slowest = control.feedback(loop).poles().real.max()
        poles = (CONTOUR - pole) / (CONTOUR + 7) * CONTOUR / (CONTOUR + 1)
        if abs(slowest) > 0.1:
            assert is_stable(poles * (1 + loop(CONTOUR))) == (slowest < 0)
            verdicts.append(slowest < 0)
    assert 10 < sum(verdicts) < len(verdicts) - 10


def test_many_loops_at_once_and_zeros_for_an_unstable_one():
    frequencies = GRIDS["tuning"]
    loops = np.array([[5], [10], [17]]) * np.exp(-0.1j * frequencies) / (1j * frequencies)
    found = margins(loops[None], frequencies, np.array([[True, True, False]]))
    by_hand = [20 * math.log10(5 * math.pi / gain) for gain in (5, 10)]
    assert found.gain[0] == pytest.approx([*by_hand, 0], abs=0.02)
    assert found.phase[0] == pytest.approx([math.pi / 2 - 0.5, math.pi / 2 - 1, 0], abs=0.002)
    assert found.delay[0] == pytest.approx([math.pi / 10 - 0.1, math.pi / 20 - 0.1, 0], rel=0.01)
    assert gain_margin(loops[:2]).tolist() == found.gain[0, :2].tolist()


def test_a_spread_that_reaches_the_critical_point_leaves_no_margin():
    frequencies = GRIDS["flight"]
    loop = 10 * np.exp(-0.1j * frequencies) / (1j * frequencies)
    assert margins(loop, frequencies, True, gain_spread=math.log(1.5)).gain > 0
    assert margins(loop, frequencies, True, gain_spread=math.log(1.7)) == (0, 0, 0)


@pytest.mark.parametrize(
    ("decibels", "degrees", "spreads", "wanted"),
    [
        ([-20, -6.62, -30], [90, 0, 90], (0, 0, 0), 1.0),
        ([-20, -6.62, -30], [90, 0, 90], (0.381, 9, 0), 0.5),
        ([30, 6.62, 20], [90, 0, 90], (9, 0.381, 0), 0.5),
        ([30, 30, 1, -3, -30], [90, 90, 50, 30, 90], (0, 0, 0), 1.0),
        ([1, -3, -30], [50, 30, 90], (0, 0, math.radians(9)), 0.8),
    ],
)
def test_clearance_is_one_at_the_tips_of_the_diamond(decibels, degrees, spreads, wanted):
    loop = -(10 ** (np.array(decibels) / 20)) * np.exp(1j * np.radians(degrees))
    assert clearance(loop, 6.62, *spreads) == pytest.approx(wanted, abs=0.002)
