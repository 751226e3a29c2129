"""Run with `launch_test test/launch/sim_launch_test.py`, or through test_launch_files.py."""

import os
import tempfile
import time
import unittest
from pathlib import Path

import launch_testing
import rclpy
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch_testing.actions import ReadyToTest

from l2f_ros.bags.flight import FlightBag
from l2f_ros.core.resources import share_directory
from l2f_ros.msg import Status
from l2f_ros.ros.description import NODE_NAMES
from l2f_ros.ros.network import private_domain, stay_on_loopback
from l2f_ros.studies.replay import Replay

FOLDER = tempfile.TemporaryDirectory()
DOMAIN = private_domain()
HANG = 180  # s


def generate_test_description():
    os.environ["ROS_DOMAIN_ID"] = str(DOMAIN.number)
    arguments = {
        "scenario": "nominal",
        "namespace": "uav1",
        "out": FOLDER.name,
        "lockstep": "true",
        "set": "laps=0 seed=7",
    }
    file = str(share_directory() / "launch" / "sim.launch.py")
    flight = IncludeLaunchDescription(file, launch_arguments=arguments.items())
    return LaunchDescription([flight, ReadyToTest()])


class TestInFlight(unittest.TestCase):
    def test_the_graph_flies_in_its_namespace(self):
        stay_on_loopback()
        rclpy.init()
        self.addCleanup(rclpy.shutdown)
        node, seen = rclpy.create_node("probe"), []
        node.create_subscription(Status, "/uav1/status", seen.append, 1)
        expected = {(name, "/uav1") for name in NODE_NAMES}
        deadline = time.monotonic() + HANG
        while not (
            seen and seen[-1].frame > 100 and expected <= set(node.get_node_names_and_namespaces())
        ):
            assert time.monotonic() < deadline
            rclpy.spin_once(node, timeout_sec=0.1)
        assert seen[-1].mode == Status.MODE_AUTONOMOUS


@launch_testing.post_shutdown_test()
class TestAfterShutdown(unittest.TestCase):
    def test_every_node_ended_cleanly(self, proc_info):
        assert [process.returncode for process in proc_info] == [0] * 3

    def test_the_bag_is_whole(self):
        bag = FlightBag(Path(FOLDER.name, "bag"))
        assert (bag.namespace, bag.scenario.seed) == ("/uav1", 7)
        assert Replay(bag).run().identical
        assert bag.warnings == []
