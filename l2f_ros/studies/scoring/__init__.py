"""A flight's measures: the truth against the commands and the learned model."""
