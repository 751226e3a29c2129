import pytest

pytest.importorskip("rclpy")

from l2f_ros.ros.nodes.recorder import in_turn


def test_a_message_that_was_sent_again_keeps_its_place_in_its_topic():
    stamps = {}
    arrivals = [("state", 10), ("state", 90), ("state", 30), ("model", 40), ("state", 100)]
    found = [in_turn(stamps, topic, {"received_timestamp": time}) for topic, time in arrivals]
    assert found == [10, 90, 90, 40, 100]
