"""Standard errors and confidence intervals, computed from validated arrays."""
