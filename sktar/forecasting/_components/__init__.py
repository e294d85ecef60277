"""The components that the forecasters are built from."""
