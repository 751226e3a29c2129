"""Flying to find something out: campaigns, the paper's tests, replay, and scoring against truth."""
