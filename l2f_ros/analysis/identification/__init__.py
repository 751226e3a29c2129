"""Learning a model from recorded flights, with the estimator that flies."""
