"""Signals as ROS messages, and their encoding. Only `inlets` imports ROS."""
