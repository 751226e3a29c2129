"""Fly with ArduPlane, or its SITL: ros2 launch l2f_ros ardupilot.launch.py scenario:=flight.yaml"""

from launch import LaunchDescription

from l2f_ros.ros.launching import launch_description


def generate_launch_description() -> LaunchDescription:
    """The graph records and learns, and waits for the pilot's switch. It never arms."""
    return launch_description(
        None,
        simulation=False,
        values={"vehicle.backend": "ardupilot"},
        arguments={"url": "ardupilot.mavlink.url"},
    )
