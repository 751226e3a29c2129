"""From a log to gains and back into the air, on the SITL of real ArduPlane and PX4."""
