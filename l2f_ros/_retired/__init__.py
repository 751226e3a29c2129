"""Released code that the product no longer runs. `_moved` keeps its names importable."""
