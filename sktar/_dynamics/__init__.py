"""Fitted models, and their forecasts, simulations and impulse responses."""
