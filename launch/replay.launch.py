"""Play a bag into the live nodes: ros2 launch l2f_ros replay.launch.py bag:=FLIGHT/bag"""

from launch import LaunchDescription

from l2f_ros.ros.launching import replay_description


def generate_launch_description() -> LaunchDescription:
    """The whole graph, with the bag as its vehicle. It is open loop."""
    return replay_description()
