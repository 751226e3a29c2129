"""Stability certificates and performance bounds. Solving them needs the extra `certify`."""
