"""How well the controller flies: against PX4's law, under added delay, and by adaptive law."""
