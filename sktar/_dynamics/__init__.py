"""The fitted form of every model, and all that is computed from it."""
