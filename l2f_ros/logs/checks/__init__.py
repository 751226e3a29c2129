"""Judging a log: whether its channels are plausible, and agree with each other."""
