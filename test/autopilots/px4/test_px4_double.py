"""The PX4 test double has the habits of real PX4 that the bridge must survive."""

import math

import px4_double_messages as layouts
import pytest


@pytest.fixture
def bench(double, node):
    from l2f_ros.autopilots.px4.link import IN_TOPICS, Px4Link

    px4, link = double.Px4Double(node), Px4Link(node, "")
    link.advertise(*IN_TOPICS)

    def run(seconds, heartbeat=True):
        for _ in range(round(seconds / double.STEP)):
            if heartbeat:
                link.send("offboard_control_mode", direct_actuator=True)
            px4.step()

    def send(servo=None, motor=None):
        for topic, value, count in (("actuator_servos", servo, 8), ("actuator_motors", motor, 12)):
            if value is not None:
                link.send(topic, control=[value] * count)

    run(0.1)
    link.set_mode("offboard")
    run(0.02)
    return px4, link, run, send


@pytest.mark.parametrize("release", layouts.LAYOUTS)
def test_its_layouts_are_those_of_the_real_firmware(rigs, release):
    from l2f_ros.autopilots.px4.message_formats import layout_hash

    hashes = {name: layout_hash(layouts.fields(release, name)) for name in layouts.LAYOUTS[release]}
    assert hashes == layouts.FIRMWARE_HASHES[release]


def test_the_motor_message_triggers_the_outputs_and_the_heartbeat_alone_freezes_them(bench, double):
    px4, _, run, send = bench
    send(servo=0.03125)
    run(0.1)
    assert px4.outputs[0] != 0.03125
    send(motor=0.5)
    run(2.0)
    assert (px4.mode, px4.outputs) == (double.OFFBOARD, [0.03125] * 3 + [0.5])


def test_silence_freezes_the_outputs_until_a_failsafe_that_a_heartbeat_undoes(bench, double):
    px4, _, run, send = bench
    send(0.0, 0.5)
    run(0.9, heartbeat=False)
    assert (px4.mode, px4.outputs[3]) == (double.OFFBOARD, 0.5)
    run(0.2, heartbeat=False)
    assert px4.mode == double.RETURN
    run(0.02)
    assert px4.mode == double.OFFBOARD


def test_actuator_topics_fight_its_own_output_outside_offboard(bench, double):
    px4, _, run, send = bench
    px4.select(double.HOLD)
    cut = []
    for _ in range(4):
        send(0.0, math.nan)
        run(0.01)
        cut.append(math.isnan(px4.outputs[3]))
    assert set(cut) == {True, False}


def test_sticks_do_not_override_offboard(bench, double):
    px4, _, run, _ = bench
    px4.sticks = {"roll": 1.0, "sticks_moving": True}
    run(0.5)
    assert px4.mode == double.OFFBOARD


def test_a_reliable_subscriber_receives_nothing(bench, node):
    from l2f_ros.autopilots.px4.link import message_type
    from l2f_ros.wire.inlets import Inlet

    _, link, run, _ = bench
    topic = "vehicle_status"
    link.listen(topic, 10)
    reliable = node.create_subscription(message_type(topic), link.name(topic), lambda _: None, 10)
    run(1.0)
    assert link.name(topic) == "/fmu/out/vehicle_status_v1"
    assert link.take(topic)
    assert not Inlet(reliable).drain()
