"""Stands in for the generated services in a checkout or a pip install, and loads them."""

from l2f_ros.ros.interfaces import load_generated

load_generated(__name__)
