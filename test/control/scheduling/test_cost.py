"""The terms of the design's cost, each against the loop solved afresh or a value by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest

from l2f_ros.control.scheduling.axis import Axis
from l2f_ros.control.scheduling.cost import Cost, Wishes
from l2f_ros.control.scheduling.open_loop import FREQUENCIES, OpenLoop
from l2f_ros.dynamics.axes import YAW
from l2f_ros.dynamics.margins import clearance

NOISE = (0.004, 0.03, 0.01)
ROLL = Axis(0, 12.0, 0.0, 1.0, 60.0, 0.08, noise=(*NOISE[:2], 0.0))
PITCH = Axis(1, 5.0, 14.0, 3.9, 22.0, 0.06, airspeed=17.0, noise=NOISE)
SLIP = Axis(2, 2.0, 6.0, 0.8, 15.0, 0.08, noise=(0.01, 0.03, 0.01))


def candidate(axis, stiffness, rate):
    """The arguments of the cost, for one set of gains."""
    loop = OpenLoop(axis, "bias_free")
    gains = [np.array([[each]]) for each in (stiffness, rate, 4.0, 0.02, 0.7)]
    feedback, common = loop.controller(*gains)
    return loop, loop.response(feedback, common), feedback, common, gains[0] / gains[1]


def error_and_motion(axis, loop, _, feedback, common, attitude):
    """RMS angle and surface rate: each source through the closed loop, a frequency at a time."""
    widths = FREQUENCIES * math.log(FREQUENCIES[1] / FREQUENCIES[0]) / math.pi
    error, motion = (0.0 if axis.index == YAW else (0.01 / attitude.item()) ** 2), 0.1**2
    for k, (omega, width) in enumerate(zip(FREQUENCIES, widths, strict=True)):
        s, smooth = 1j * omega, common[0, k]
        gains = np.array([np.broadcast_to(each, common.shape)[0, k] for each in feedback]) * smooth
        system = [
            [0, s + axis.damping, -axis.stiffness, -loop.actuator[k]],
            [0, -1, s + axis.heave, 0],
            [1, 0, -1, 0] if axis.index == YAW else [s, -1, 0, 0],
            [*gains, 1],
        ]
        moment, sensed = np.linalg.inv(system).T[[0, 3]]
        gust = 0.015 / axis.airspeed * width / (omega**2 + axis.heave**2) * (axis.index == 1)
        pushes = (0.015 * axis.power) ** 2 / len(FREQUENCIES)
        uncancelled = abs(axis.stiffness - gains[2] * loop.actuator[k]) ** 2 * gust
        error += abs(moment[0]) ** 2 * (pushes + uncancelled)
        error += abs(moment[0] * smooth) ** 2 * pushes * 0.15 * (omega > 2)
        sources = gains * axis.noise
        if axis.index == YAW:  # its angle and its flow angle are one signal
            sources = [sources[0] + sources[2], sources[1]]
        demand = abs(moment[3] * loop.actuator[k]) ** 2 * (pushes + uncancelled)
        demand += abs(sensed[3]) ** 2 * np.sum(np.abs(sources) ** 2) * width * 0.02
        motion += demand / axis.power**2 * (100 * math.sin(0.01 * omega)) ** 2
    return math.sqrt(error), math.sqrt(motion)


@pytest.mark.parametrize("cautious", [False, True])
@pytest.mark.parametrize(
    ("axis", "stiffness", "rate"),
    [(ROLL, 4.0, 13.0), (ROLL, 110.0, 25.0), (PITCH, 20.0, 11.0), (SLIP, 4.0, 5.0)],
)
def test_the_cost_is_error_and_motion_with_the_margins_above_both(axis, stiffness, rate, cautious):
    arguments = candidate(axis, stiffness, rate)
    error, motion = error_and_motion(axis, *arguments)
    clear = clearance(arguments[1], 6.6226599).item()
    share = 1 / 3 if cautious else 1.0
    wanted = share * math.log(error) + 0.5 * math.log(motion) + (motion / 0.7) ** 2
    wanted += 30 * max(1 - clear, 0) + 200 * max(2 / 3 - clear, 0)
    wanted += 15 * max(math.log(math.degrees(error) / 2), 0) * (axis.index != YAW)
    cost = Cost(arguments[0], Wishes(), cautious)
    assert np.ravel(cost.of_model(*arguments)) == pytest.approx([wanted, clear])
    passable = share * math.log(error) + 60 * max(0.4 - clear, 0)
    assert cost.of_corner(*arguments) == pytest.approx([passable])


@pytest.mark.parametrize(
    ("axis", "wishes", "gains", "wanted"),
    [
        (ROLL, {}, (20.0, 2.0, 5.0), 0),
        (ROLL, {}, (400.0, 2.0, 5.0), 50),  # 0.12 rad of error asks for twice the travel
        (ROLL, {"frequencies": (4.0, 9.0), "bandwidth": 10.0}, (8.0, 2.0, 5.0), 10),
        (ROLL, {}, (20.0, 0.75, 5.0), 15),
        (ROLL, {}, (2.4**2 / 2, 2.0, 5.0), 15),
        (replace(ROLL, lag=0.18), {}, (20.0, 0.5, 5.0), 15),
        (SLIP, {}, (1.0, 0.1, 5.0), 0),
    ],
)
def test_a_gain_that_is_out_by_two_costs_the_weight_of_its_rule(axis, wishes, gains, wanted):
    cost = Cost(OpenLoop(axis, "bias_free"), Wishes(**wishes), False)
    assert cost.of_gains(*np.reshape(gains, (3, 1, 1))) == pytest.approx([wanted * math.log(2)])
