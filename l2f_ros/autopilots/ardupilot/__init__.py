"""ArduPlane: its parameters, mixer and control law, and the back end over MAVLink and l2f.lua."""
