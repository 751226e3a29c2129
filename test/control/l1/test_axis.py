"""The closed form that flies is held to the general controller, which the theory's tests cover."""

import numpy as np
import pytest

from l2f_ros.control.l1 import ControlFilter, L1Controller, Subsystem
from l2f_ros.control.l1.axis import AxisL1
from l2f_ros.core.signals import FRAME_TIME


@pytest.mark.parametrize("law", ["paper", "bias_free"])
def test_one_axis_equals_the_general_controller_through_switches_and_shifts(law):
    rng, axis = np.random.default_rng(0), AxisL1(4.0, 9.0, law)
    general = L1Controller(
        Subsystem([[-4]], [[1]], [[4]]), ControlFilter.constant([[9]]), FRAME_TIME, law
    )
    axis.reset(0.3, -0.2)
    general.reset([0.3], [-0.2])
    for frame, (rate, applied, reference, shift) in enumerate(rng.normal(size=(60, 4))):
        if frame % 7 == 3:
            gain, bandwidth = rng.uniform(0.5, 30, 2)
            axis.switch(gain, bandwidth)
            general.switch(Subsystem([[-gain]], [[1]], [[gain]]))
            general.set_filter(ControlFilter.constant([[bandwidth]]))
        general.shift([shift])
        general.step([rate], [reference], [applied])
        axis.step(rate, applied, reference, shift)
        expected = general.output, general.estimate, general.prediction_error
        assert (axis.output, axis.estimate, axis.prediction_error) == pytest.approx(
            np.ravel(expected)
        )
