"""Learn-to-Fly: real-time modeling, dynamic inversion and L1 adaptive control on ROS 2."""

import sys

from l2f_ros._moved import Finder

__version__ = "0.2.0"

sys.meta_path.insert(0, Finder())
