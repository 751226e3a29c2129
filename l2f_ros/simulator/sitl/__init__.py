"""Our simulated aircraft, served in lockstep to the SITL of PX4 or ArduPlane."""
