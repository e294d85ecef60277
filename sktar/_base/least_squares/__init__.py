"""Base classes for models fitted by least squares, with their intervals, tests and forecasts."""
