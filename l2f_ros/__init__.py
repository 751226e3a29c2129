"""Learn-to-Fly: real-time modeling, dynamic inversion and L1 adaptive control on ROS 2.

A Python program should import from `l2f_ros.api`. From version 0.3.0 on, that module is what every
later version keeps working, together with the commands, topics, messages, parameters and files.
Any other module may change. Programs written against 0.1.0 or 0.2.0 keep working too.
"""

from l2f_ros.compat import importer as _importer

__version__ = "0.3.0"

_importer.install()
