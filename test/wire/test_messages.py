import math
import re
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from l2f_ros.bags.definitions import typestore
from l2f_ros.core import signals
from l2f_ros.core.resources import share_directory
from l2f_ros.core.signals import Mode, Pilot, Switch, Truth
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.runner import InProcessFlight
from l2f_ros.wire import messages
from l2f_ros.wire.cdr import Layout
from l2f_ros.wiring.stages import TOPICS


@cache
def flown():
    """The last signal of each topic in a short flight."""
    last = {}
    InProcessFlight(load_scenario("sequential-l1", {"duration": 3}), last.__setitem__).run()
    last["status"].reason = last["actuators"].reason = "angle of attack"
    return last


def assert_same(topic, one, other):
    for name in one.__slots__:
        mine, theirs = getattr(one, name), getattr(other, name)
        if topic == "truth":
            np.testing.assert_allclose(mine, theirs, atol=1e-12)
        else:
            np.testing.assert_array_equal(mine, theirs)


@pytest.mark.parametrize("topic", TOPICS)
def test_a_signal_survives_its_message(topic):
    for signal in (flown()[topic], TOPICS[topic]()):
        assert_same(topic, signal, messages.decode(topic, messages.encode(topic, signal)))


@pytest.mark.parametrize("topic", TOPICS)
def test_rosbags_agrees_with_the_bytes(topic):
    signal, kind = flown()[topic], messages.TOPIC_TYPES[topic]
    data = messages.encode(topic, signal)
    message = typestore().deserialize_cdr(data, kind)
    assert_same(topic, signal, messages.from_message(topic, message))
    assert bytes(typestore().serialize_cdr(message, kind)).rstrip(b"\0") == data.rstrip(b"\0")


@pytest.mark.parametrize("topic", TOPICS)
def test_the_generated_messages_agree_with_the_bytes(topic):
    serialization = pytest.importorskip("rclpy.serialization")
    from l2f_ros.ros.runtime.base import message_class

    kind = message_class(messages.TOPIC_TYPES[topic])
    for signal in (flown()[topic], TOPICS[topic]()):
        message = serialization.deserialize_message(messages.encode(topic, signal), kind)
        assert_same(topic, signal, messages.from_message(topic, message))
        assert_same(topic, signal, messages.decode(topic, serialization.serialize_message(message)))


def test_messages_of_one_size_but_other_shapes_are_told_apart():
    shapes = [((1.0, 2.0), "", ()), ((1.0,), "", (2.0,)), ((), "eight ch", (2.0,)), ((), "é", ())]
    for surfaces, reason, tests in shapes * 2:
        signal = signals.Actuators(surfaces=surfaces, reason=reason, test_inputs=tests)
        assert messages.decode("actuators", messages.encode("actuators", signal)) == signal


def test_the_truth_follows_rep_103():
    east_and_climbing = Truth(50, (10, 20, -30), (0, 25, -1), (0, 0, math.pi / 2), (1, 2, 3))
    data = messages.encode("truth", east_and_climbing)
    odometry = typestore().deserialize_cdr(data, "nav_msgs/msg/Odometry")
    pose, twist = odometry.pose.pose, odometry.twist.twist
    assert (odometry.header.stamp.sec, odometry.header.frame_id) == (1, "map")
    assert (pose.position.x, pose.position.y, pose.position.z) == (20, 10, 30)
    assert pose.orientation.w == pytest.approx(1)
    assert (twist.linear.x, twist.linear.y, twist.linear.z) == pytest.approx((25, 0, 1))
    assert (twist.angular.x, twist.angular.y, twist.angular.z) == (1, -2, -3)


def test_any_joystick_can_be_read_and_safety_comes_first():
    layout = Layout(("int32", "uint32", "string", "float32[]", "int32[]"))
    few = messages.decode("pilot", layout.pack([0, 0, "joy", (0.5,), ()]))
    assert few == Pilot(0, (0.5, 0, 0), 0, Mode.NONE, Switch.KEEP)
    many = messages.decode("pilot", layout.pack([0, 0, "joy", (0.25,) * 8, (1,) * 11]))
    assert many == Pilot(0, (0.25, 0.25, 0.25), 0.25, Mode.SAFETY, Switch.OFF)


@pytest.mark.parametrize("mode", Mode)
def test_every_mode_has_a_button(mode):
    assert messages.decode("pilot", messages.encode("pilot", Pilot(mode=mode))).mode == mode


def test_a_field_that_an_old_message_lacks_keeps_its_default():
    old = SimpleNamespace(frame=3, surfaces=[0.1], retired=1)
    assert messages.from_message("actuators", old) == signals.Actuators(3, surfaces=(0.1,))


def test_the_constants_in_the_definitions_are_those_of_the_signals():
    kinds = {"MODE": Mode, "PROTECTION": signals.Protection, "CHANNEL": signals.Channel}
    text = "".join(path.read_text() for path in (share_directory() / "msg").glob("*.msg"))
    declared = {(k, name): int(n) for k, name, n in re.findall(r" ([A-Z]+)_(\w+)=(\d+)", text)}
    assert declared == {
        (prefix, member.name): member.value
        for prefix, kind in kinds.items()
        for member in kind
        if member.value >= 0
    }
