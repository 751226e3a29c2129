"""One module for each ROS 2 node."""
