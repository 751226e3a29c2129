"""Fly a simulated aircraft: ros2 launch l2f_ros sim.launch.py scenario:=nominal"""

from launch import LaunchDescription

from l2f_ros.ros.launching import launch_description


def generate_launch_description() -> LaunchDescription:
    """The whole graph, with JSBSim as its vehicle."""
    arguments = {"seed": "seed", "duration": "duration"}
    return launch_description("pitch-unstable-16", arguments=arguments)
