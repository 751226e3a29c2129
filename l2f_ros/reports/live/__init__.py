"""The live page of a flight: what it shows, its server, and its ear on the graph."""
