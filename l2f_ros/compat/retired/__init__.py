"""Released code that the product no longer runs. `moves` keeps its names importable."""
