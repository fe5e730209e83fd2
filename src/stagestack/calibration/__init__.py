"""Fitting a machine to test data."""
