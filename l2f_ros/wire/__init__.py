"""Signals as ROS messages, and their encoding. It imports no ROS."""
