"""The simulated aircraft, and the loop that flies the components in one process."""
