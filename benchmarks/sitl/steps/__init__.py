"""Observe, Excite and Control on real SITL, by the commands that a user types."""
