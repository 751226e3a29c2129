"""The l2f command."""
