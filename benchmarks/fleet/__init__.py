"""Benchmarks on random airframes of an independent plant. Each module is one table."""
