"""Flight modes, envelope protection and the final actuator command."""
