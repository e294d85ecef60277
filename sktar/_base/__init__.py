"""The base estimator, its mixins, and the base classes `Specification` and `Fit`."""
