"""The base estimator, its mixins, and the contract of `Specification` and `Fit`."""
