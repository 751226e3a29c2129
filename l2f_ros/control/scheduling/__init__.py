"""Choosing the flight controller's gains from the learned model, a little in each frame."""
