"""Self-exciting threshold autoregressions, threshold regressions, and classical tests."""
