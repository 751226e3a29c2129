"""Waypoints to course, flight-path angle and airspeed commands."""
