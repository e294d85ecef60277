"""Tests of a unit root and of cointegration against threshold adjustment."""
