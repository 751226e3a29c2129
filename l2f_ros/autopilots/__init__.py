"""All that is known of PX4 and of ArduPlane, and the pre-flight checks that they share."""
