"""What all nodes share, and the description of the graph that they make."""
