import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.linalg import expm

from l2f_ros.control.l1 import ControlFilter, L1Controller, Subsystem
from l2f_ros.core.errors import InputError

TS = 0.02
LAWS = ["paper", "bias_free"]


class Loop:
    """x' = -K x + u + d under L1, stepped exactly."""

    def __init__(self, gain, law="bias_free", disturbance=1.0, filter=None):
        self.gain, self.disturbance, self.x = gain, disturbance, 0.0
        self.controller = L1Controller(
            Subsystem(-gain, 1), filter or ControlFilter.constant(10), TS, law
        )

    def run(self, steps, limit=None, known=0.0):
        outputs = []
        for _ in range(steps):
            u = self.controller.step(self.x, applied=getattr(self, "applied", None)).item()
            outputs.append(u)
            if limit is not None:
                u = self.applied = np.clip(u, -limit, limit) + known
            decay = math.exp(-self.gain * TS)
            self.x = decay * self.x + (1 - decay) / self.gain * (u + self.disturbance)
        return np.array(outputs)


@pytest.mark.parametrize(("gain", "share"), [(10, 0.82), (16, 0.73)])
def test_the_papers_law_settles_short_and_the_bias_free_law_does_not(gain, share):
    paper, bias_free = Loop(gain, "paper"), Loop(gain, "bias_free")
    assert paper.run(200)[-1] == pytest.approx(-share, abs=0.005)
    assert paper.controller.estimate == pytest.approx(math.exp(-gain * TS))
    assert bias_free.run(200)[-1] == pytest.approx(-1)
    assert bias_free.x == pytest.approx(0, abs=1e-12)


def test_the_bias_free_estimate_is_the_accumulated_prediction_error():
    # The textbook form: a predictor whose input also holds the running sum of its errors.
    decay = math.exp(-8 * TS)
    integral = (1 - decay) / 8
    controller = L1Controller(Subsystem(-8, 1), ControlFilter.constant(10), TS)
    prediction = accumulated = 0.0
    for x in [0.0, *np.random.default_rng(0).normal(size=20)]:
        u = controller.step(x).item()
        error = prediction - x
        accumulated -= error
        prediction = decay * prediction + integral * u + accumulated - decay * error
        assert controller.estimate == pytest.approx(accumulated / integral)


def test_the_papers_law_is_as_printed():
    a, b = np.array([[0.0, 1, 0], [-4, -3, 1], [1, 0, -2]]), np.array([[0.0], [2], [1]])
    subsystem = Subsystem(a, b)
    controller = L1Controller(subsystem, ControlFilter.constant(10), TS, "paper")
    controller.reset([0, 0, 0])
    controller.step([0.1, -0.2, 0.3])
    gain = np.linalg.inv(subsystem.b_full) @ a @ np.linalg.inv(expm(-a * TS) - np.eye(3))
    estimates = np.concatenate([controller.estimate, controller.unmatched_estimate])
    assert np.allclose(estimates, gain @ [-0.1, 0.2, -0.3])


def test_matched_and_unmatched_disturbances_are_told_apart():
    a = np.array([[0.0, 1], [-4, -3]])
    subsystem = Subsystem(a, [[0], [1]])
    controller = L1Controller(subsystem, ControlFilter.constant(10), TS)
    controller.reset([0, 0])
    controller.step(np.linalg.solve(a, (expm(a * TS) - np.eye(2)) @ [0.3, 2.0]))
    assert controller.estimate == pytest.approx(2)
    assert subsystem.b_perp @ controller.unmatched_estimate == pytest.approx([0.3, 0])


def test_the_applied_input_stops_windup_and_spares_a_known_input():
    loop = Loop(5, disturbance=3.0)
    assert loop.run(500, limit=1.0, known=0.7)[-1] == pytest.approx(-3)


@pytest.mark.parametrize("law", LAWS)
def test_a_switch_bumps_neither_estimate_nor_output(law):
    loop = Loop(4, law)
    before = loop.run(300)[-1], loop.controller.estimate
    loop.controller.switch(Subsystem(-16, 1))
    loop.gain = 16
    assert loop.run(1) == pytest.approx(before[0])
    assert loop.controller.estimate == pytest.approx(before[1])
    if law == "bias_free":
        assert loop.run(50) == pytest.approx(before[0])


@pytest.mark.parametrize(
    "filter", [ControlFilter.constant(3), ControlFilter.from_transfer_function([200], [1, 30])]
)
def test_a_change_of_filter_is_bumpless(filter):
    loop = Loop(4)
    loop.run(300)
    loop.controller.set_filter(filter)
    assert loop.run(50) == pytest.approx(-1)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("filter", [None, ControlFilter.from_transfer_function([200], [1, 30])])
def test_a_shift_leaves_no_transient(law, filter):
    loop = Loop(6, law, filter=filter)
    share = -loop.run(400)[-1]
    loop.controller.shift(-0.25)
    loop.controller.shift(-0.5)
    loop.disturbance = 0.25
    assert loop.controller.output == pytest.approx(-0.25 * share)
    assert loop.controller.estimate == pytest.approx(0.25 * share)
    assert loop.run(50) == pytest.approx(-0.25 * share)


def test_engagement_starts_from_the_given_output():
    loop = Loop(6)
    loop.run(20)
    loop.x = 5.0
    loop.controller.reset()
    assert loop.run(1) == 0
    loop.x = 0.0
    loop.controller.reset(0.0, output=-1.0)
    assert loop.run(30) == pytest.approx(-1)


@pytest.mark.parametrize("bad", [{"x": math.nan}, {"x": [1, 2]}, {"x": 0, "r": math.inf}])
def test_a_refused_sample_changes_nothing(bad):
    loop, twin = Loop(6), Loop(6)
    loop.run(5), twin.run(5)
    with pytest.raises(InputError):
        loop.controller.step(**bad)
    assert np.array_equal(loop.run(5), twin.run(5))


def test_mismatched_parts_are_refused():
    one, filter = Subsystem(-1, 1), ControlFilter.constant(10)
    with pytest.raises(InputError, match="sample_time"):
        L1Controller(one, filter, 0)
    with pytest.raises(InputError, match="law"):
        L1Controller(one, filter, TS, "biasfree")
    with pytest.raises(InputError, match="channels"):
        L1Controller(one, ControlFilter.constant(np.eye(2)), TS)
    with pytest.raises(InputError, match="states"):
        L1Controller(one, filter, TS).switch(Subsystem(-np.eye(2), np.eye(2)))


def test_the_library_loads_neither_ros_nor_scipy():
    code = "import sys, l2f_ros.control.l1; sys.exit(bool({'scipy', 'rclpy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
