"""Lags, seasonal terms and the design matrix."""
