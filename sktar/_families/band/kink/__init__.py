"""Regression with kinks at unknown points (Hudson 1966, Hansen 2017)."""
