import math

import pytest

from l2f_ros.core.signals import FRAME_TIME
from l2f_ros.dynamics.kinematics import rotation
from l2f_ros.estimation.compass import CompassCheck


@pytest.mark.parametrize(("jump", "noticed"), [(0.0, False), (0.3, True)])
def test_a_violent_dutch_roll_is_no_correction_of_the_heading(jump, noticed):
    check, found, omega = CompassCheck(), False, 15.0
    for frame in range(300):
        time = frame * FRAME_TIME
        heading = 0.4 * math.sin(omega * time) + jump * (frame > 200)
        rate = 0.4 * omega * math.cos(omega * (time + 0.005))  # the attitude is a little late
        found |= check.correcting(rotation((0.0, 0.0, heading)), (0.0, 0.0, rate), FRAME_TIME)
    assert found == noticed
