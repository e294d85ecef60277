"""Publication tables of fitted models and of hypothesis tests."""
