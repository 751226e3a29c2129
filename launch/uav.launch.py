"""Fly an aircraft: ros2 launch l2f_ros uav.launch.py scenario:=flight.yaml"""

from launch import LaunchDescription

from l2f_ros.ros.launching import launch_description


def generate_launch_description() -> LaunchDescription:
    """The graph records, and waits for the pilot's switch or a service call. It never arms."""
    return launch_description(
        None,
        simulation=False,
        values={"vehicle.backend": "px4", "px4.sortie": False},
    )
