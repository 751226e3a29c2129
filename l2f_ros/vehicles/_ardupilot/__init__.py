"""The ArduPlane back end: MAVLink, and config/ardupilot/l2f.lua on the autopilot."""
