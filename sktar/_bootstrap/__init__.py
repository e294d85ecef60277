"""Bootstrap samples under a null hypothesis, and the linearity test that all models share."""
