"""Bags, flight logs and model files."""
