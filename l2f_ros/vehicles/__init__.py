"""Back ends of the vehicle bridge."""
