"""The PX4 back end, over uXRCE-DDS."""
