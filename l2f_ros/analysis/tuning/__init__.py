"""Gains for PX4 and ArduPlane, designed on a learned model."""
