"""The whole graph against the PX4 test double, with real processes killed and hung.

Nothing here is timed: benchmarks/hand_back.py measures the 100 ms.
"""

import itertools

import pytest


@pytest.fixture
def flight(rigs, double, node):
    rig = rigs.ProcessRig(node, double.e1_on_px4())
    with rig.graph:
        rig.graph.start()
        rig.engage()
        yield rig


def assert_commanded_hand_back(flight, double):
    px4 = flight.px4
    assert flight.run(5, lambda: px4.mode != double.OFFBOARD)
    assert px4.mode == double.HOLD, "the failsafe acted, not a command"
    flight.run(0.3)
    moment = px4.time
    flight.run(1.0)
    assert px4.mode == double.HOLD
    assert not px4.messages("actuator_motors", moment)
    outputs = [bytes(message.control) for message in px4.messages("actuator_servos")]
    assert all(a != b for a, b in itertools.pairwise(outputs)), "a command was repeated"


@pytest.mark.parametrize("name", ["supervisor", "ndi"])
def test_a_hung_or_dead_node_is_answered_by_a_hand_back(flight, double, rigs, name):
    px4 = flight.px4
    px4.offboard_loss_time = 10
    flight.inflict("hang", name)
    assert_commanded_hand_back(flight, double)
    flight.inflict("resume", name)
    flight.run(1.0)
    assert px4.mode == double.HOLD, "it took control back by itself"
    flight.engage()
    flight.inflict("kill", name)
    assert_commanded_hand_back(flight, double)
    flight.graph.processes[name].wait()
    flight.graph.start(name)
    flight.engage()
    assert px4.mode == double.OFFBOARD


def test_a_stale_state_or_a_shutdown_is_answered_by_a_hand_back(flight, double):
    px4 = flight.px4
    px4.offboard_loss_time = 10
    px4.silent = {"vehicle_odometry"}
    assert_commanded_hand_back(flight, double)
    px4.silent = set()
    flight.engage()
    flight.inflict("terminate", "vehicle")
    assert_commanded_hand_back(flight, double)


def test_the_heartbeat_dies_with_the_bridge(flight, double):
    px4 = flight.px4
    flight.engage(2.0)
    assert abs(px4.truth.attitude[0]) < 0.9
    flight.inflict("kill", "vehicle")
    flight.graph.processes["vehicle"].wait()
    flight.run(0.2)
    moment = px4.time
    flight.run(1.0)
    assert px4.mode == double.RETURN
    assert not [entry for entry in px4.heard if entry[0] > moment]
