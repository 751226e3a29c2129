import math
from types import SimpleNamespace

import numpy as np
import pytest

from l2f_ros.autopilots.px4.sensing import ResetSmoother, StateBuilder, measured_airspeed
from l2f_ros.core.frames import attitude_to_quaternion


def odometry(**changes):
    fields = {
        "pose_frame": 1,
        "velocity_frame": 1,
        "reset_counter": 0,
        "position": np.array([1.0, 2.0, -3.0]),
        "q": np.array(attitude_to_quaternion((0, 0, math.pi / 2))),
        "velocity": np.array([10.0, 0.0, 0.0]),
        "angular_velocity": np.zeros(3),
    }
    return SimpleNamespace(**fields | changes)


def build(*messages):
    builder = StateBuilder(3, None)
    for message in messages:
        builder.add_odometry(message)
    return builder.build(1)


def test_a_body_frame_velocity_is_turned_into_ned():
    assert build(odometry(velocity_frame=3)).velocity == pytest.approx((0, 10, 0))


def test_what_is_invalid_or_in_an_unknown_frame_is_not_measured():
    state = build(odometry(pose_frame=2, velocity_frame=0, q=np.array([math.nan, 0, 0, 0])))
    assert np.isnan([state.position, state.velocity, state.attitude, state.acceleration]).all()


def test_rates_are_averaged_over_the_frame():
    samples = [odometry(angular_velocity=np.full(3, rate)) for rate in (9.0, 0.1, 0.3)]
    assert build(*samples).rates == pytest.approx((0.2, 0.2, 0.2))


@pytest.mark.parametrize("field", ["selected_airspeed_index", "airspeed_source"])
def test_only_a_pitot_measures_airspeed(field):
    messages = [SimpleNamespace(true_airspeed_m_s=15, **{field: i}) for i in range(-1, 5)]
    measured = [measured_airspeed(message) == 15 for message in messages]
    assert measured == [False, False, True, True, True, False]


def test_a_heading_reset_across_south_fades_the_short_way():
    smoother = ResetSmoother()
    smoother.step(np.array([0, 0, 0, 0, 0, 0, 3.1]), 255, 0.02)
    after = np.array([0, 0, 0, 0, 0, 0, -3.1])
    yaws = [smoother.step(after, 0, 0.02)[6] for _ in range(1000)]
    assert yaws[0] == pytest.approx(3.1 - math.tau)
    assert yaws[-1] == pytest.approx(-3.1, abs=1e-4)


def test_a_tailsitter_is_reported_in_the_axes_of_its_wing():
    """Level and heading east, its hover frame is pitched 90 degrees down, with z to the tail."""
    hover = attitude_to_quaternion((0, -math.pi / 2, math.pi / 2))
    builder = StateBuilder(3, None)
    builder.tailsitter = True
    builder.add_odometry(odometry(q=np.array(hover), angular_velocity=np.array([0.1, 0.2, 0.3])))
    force = np.array([-9.8, 0.0, -1.0])
    builder.add_imu(SimpleNamespace(accelerometer_clipping=0, accelerometer_m_s2=force))
    state = builder.build(1)
    assert state.attitude == pytest.approx((0, 0, math.pi / 2), abs=1e-6)
    assert state.rates == pytest.approx((-0.3, 0.2, 0.1))
    assert state.acceleration == pytest.approx((1.0, 0, -9.8))


def test_with_no_pitot_the_air_is_standard_and_nothing_of_px4s_estimate_is_taken():
    builder = StateBuilder(3, None)
    builder.ground_altitude = 997.0
    builder.add_odometry(odometry())
    speeds = {"true_airspeed_m_s": 15.0, "calibrated_airspeed_m_s": 15.0}
    builder.add_airspeed(SimpleNamespace(selected_airspeed_index=0, throttle_filtered=7, **speeds))
    state = builder.build(1)
    assert np.isnan([state.airspeed, state.throttle]).all()
    assert state.density == pytest.approx(1.1117, abs=0.001)
