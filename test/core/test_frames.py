import numpy as np
import pytest
from transforms3d.quaternions import quat2mat

from l2f_ros.core import frames


def test_the_ros_quaternion_turns_vectors_as_the_flight_attitude_does():
    attitude, body = (0.4, -0.2, 2.5), (1.0, 2.0, 3.0)
    quaternion = frames.attitude_to_enu(attitude)
    in_enu = quat2mat(quaternion) @ frames.swap_body(body)
    np.testing.assert_allclose(frames.swap_world(in_enu), frames.body_to_ned(attitude) @ body)
    assert frames.enu_to_attitude(quaternion) == pytest.approx(attitude)
