"""Running, scoring and replaying flights."""
