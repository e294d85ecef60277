"""Validation of a user's series, frames, categories and weights."""
