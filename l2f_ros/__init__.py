"""Learn-to-Fly: real-time modeling, dynamic inversion and L1 adaptive control on ROS 2."""

__version__ = "0.1.0"
