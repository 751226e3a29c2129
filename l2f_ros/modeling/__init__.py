"""Real-time global aerodynamic modeling with multivariate orthogonal functions."""
