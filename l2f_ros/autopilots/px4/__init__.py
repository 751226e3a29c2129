"""PX4: its parameters, mixer and control law, and the back end over uXRCE-DDS."""
