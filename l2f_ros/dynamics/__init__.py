"""Flight dynamics: the servo, kinematics, trim, the linear model, its modes, and margins."""
