"""Attach to a running PX4 SITL: ros2 launch l2f_ros px4_sitl.launch.py scenario:=px4-sih"""

from launch import LaunchDescription

from l2f_ros.ros.launching import launch_description


def generate_launch_description() -> LaunchDescription:
    """PX4 takes off, Learn-to-Fly flies the laps and hands back, and PX4 lands."""
    return launch_description(
        "px4-sih",
        values={"vehicle.backend": "px4", "px4.sortie": True},
        arguments={"aircraft": "aircraft", "laps": "laps"},
    )
