"""A learned model as an aircraft for JSBSim, and as a linear model for other programs."""
