"""Flying a scenario: in this process, or through the graph."""
