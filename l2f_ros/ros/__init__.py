"""The ROS 2 nodes, what they share, and the description of the graph that they make."""
