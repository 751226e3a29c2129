"""Logs that lack a sensor, or hold it in another form."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from trainer import AIRCRAFT, csv_text, flight

from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Channel

ATTITUDE, GPS, FORCES = "roll pitch yaw", "v_north v_east v_down", "ax ay az"


@pytest.fixture
def read(read_log):
    return lambda channels, mapping=None: read_log(csv_text(channels), mapping, AIRCRAFT)


def truth(names):
    return np.column_stack([flight()[name] for name in names.split()])


def quaternions():
    """x, y, z and w."""
    return Rotation.from_euler("ZYX", truth("yaw pitch roll")).as_quat().T


@pytest.mark.parametrize(
    ("names", "note"),
    [
        ("q1 q2 q3 q0", ""),
        ("qx qy qz qw", ""),
        ("q[1] q[2] q[3] q[0]", ""),
        ("q2 q3 q4 q1", ""),
        ("q1 q2 q3 q4", "By the gyros, the quaternion holds its scalar part last."),
    ],
)
def test_a_quaternion_gives_the_attitude(read, names, note):
    log = read(flight(ATTITUDE, GPS) | dict(zip(names.split(), quaternions(), strict=True)))
    assert log.segments[0].attitude == pytest.approx(truth(ATTITUDE), abs=1e-6)
    assert "".join(text for text in log.notes if "quaternion" in text) == note


def test_four_columns_that_are_no_quaternion_are_refused(read):
    columns = dict(zip(("q0", "q1", "q2", "q3"), truth("p q r alpha").T, strict=True))
    with pytest.raises(InputError, match="q0, q1, q2, q3: are no quaternion"):
        read(flight(ATTITUDE) | columns)


@pytest.mark.parametrize("left_out", [ATTITUDE, f"{ATTITUDE} {GPS}", "yaw"])
def test_a_missing_attitude_is_worked_out_despite_biased_gyros(read, left_out):
    channels = flight("alpha beta", left_out)
    log = read(channels | {name: channels[name] + 0.004 for name in "pqr"})
    (segment,) = log.segments
    assert log.estimated & Channel.ATTITUDE
    assert not segment.faulty.any()
    assert np.abs(segment.attitude[:, :2] - truth("roll pitch")).mean() < 0.02
    for name in ("alpha", "beta"):
        error = np.diff(getattr(segment, name)[100::10] - flight()[name][100::10])
        assert error.std() < 0.2 * np.diff(flight()[name][::10]).std()


def test_an_attitude_that_is_too_slow_is_replaced(read):
    channels = flight(GPS)
    log = read(channels | {"roll": np.repeat(channels["roll"][::50], 50)})
    assert "At 1 Hz, roll is too slow to use." in log.notes
    assert np.abs(log.segments[0].attitude[:, 0] - channels["roll"]).mean() < 0.02


def test_without_accelerometers_only_the_forces_are_lost(read):
    log = read(flight(FORCES, GPS))
    assert set(log.unusable) == {"CX", "CY", "CZ"}
    assert not log.segments[0].faulty.any()
    assert (log.segments[0].acceleration - truth(FORCES))[5:-5].std() < 0.7


def test_motion_capture_gives_rates_and_flow_angles(read):
    channels = flight("p q r alpha beta airspeed", FORCES, GPS)
    velocity = truth(GPS) - [2.0, -1.5, 0]  # indoors
    places = (velocity.cumsum(axis=0) - velocity / 2) * 0.02
    log = read(channels | dict(zip(("north [m]", "east [m]", "down [m]"), places.T, strict=True)))
    (segment,) = log.segments
    assert set(log.unusable) == {"CX", "CY", "CZ"}
    for name, values in (("p", segment.rates[:, 0]), ("alpha", segment.alpha)):
        true = np.interp(segment.time, channels["time"], flight()[name])
        assert (values - true)[50:-5].std() < 0.3 * true.std()


def test_a_plane_of_motion_without_its_flow_angle_is_not_fitted(read):
    log = read(flight("alpha", FORCES, GPS))
    assert set(log.unusable) == {"alpha", "Cm", "CX", "CY", "CZ"}


def test_surfaces_that_repeat_a_slow_reading_lose_neither_time_nor_size(read):
    channels = flight(GPS)
    log = read(channels | {"elevator": np.repeat(channels["elevator"][::5], 5)})
    assert log.command_rate == pytest.approx(10)
    error = log.segments[0].commands[:, log.effectors.index("elevator")] - channels["elevator"]
    assert error[5:-10].std() < 0.04 * channels["elevator"].std()
