"""Programmed test inputs: orthogonal multisines."""
