"""The JSBSim back end. The plant's truth comes from this package alone."""
