"""Fly in Gazebo, with no autopilot: ros2 launch l2f_ros gazebo.launch.py gui:=true"""

from launch import LaunchDescription

from l2f_ros.ros.launching import launch_description


def generate_launch_description() -> LaunchDescription:
    """The whole graph, with Gazebo as its vehicle."""
    return launch_description(
        "gazebo",
        values={"vehicle.backend": "gazebo"},
        arguments={
            "seed": "seed",
            "duration": "duration",
            "model": "plant.model",
            "aircraft": "aircraft",
            "gui": "vehicle.gui",
        },
    )
