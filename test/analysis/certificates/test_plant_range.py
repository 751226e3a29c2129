from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from l2f_ros.analysis.certificates.plant_range import STANDARD_ERRORS, Range
from l2f_ros.control.scheduling.axis import Axis

ROOT = np.array([[4, 0, 0, 0], [-0.4, 0.5, 0, 0], [-0.02, 0.04, 0.02, 0], [0, 1e-3, 2e-3, 4e-3]])
PITCH = Axis(1, 7.0, -40.0, 5.0, 37.0, 0.1, covariance=ROOT @ ROOT.T)


def test_the_range_holds_nearly_all_that_the_covariance_describes_and_little_else():
    def held(scale):
        errors = scale * np.random.default_rng(0).standard_normal((200, 4)) @ ROOT.T
        axes = [
            replace(PITCH, stiffness=s - 40, damping=7 + d, power=37 * np.exp(p), lag=0.1 + lag)
            for s, d, p, lag in errors
        ]
        return np.mean([Range(PITCH).holds(axis) for axis in axes])

    assert held(1) > 0.98
    assert held(5) < 0.25
    assert not Range(PITCH, heave_error=0.1).holds(replace(PITCH, heave=5.4))


def test_the_corners_just_enclose_the_ellipsoid():
    within = Range(PITCH)
    corners = [
        [each.stiffness / each.power, each.damping / each.power, 1 / each.power, each.lag]
        for each in within.corners()
    ]
    centred = corners - np.mean(corners, axis=0)
    round_ = np.linalg.svd(centred, full_matrices=False)[0]
    radius = within.distance(within.corners()[0])
    inner = -ConvexHull(round_, qhull_options="QJ").equations[:, -1].max()
    assert radius * inner / np.linalg.norm(round_[0]) == pytest.approx(STANDARD_ERRORS, rel=1e-3)
