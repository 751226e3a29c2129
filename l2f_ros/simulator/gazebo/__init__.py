"""Gazebo Harmonic as the physics engine, and models for it."""
