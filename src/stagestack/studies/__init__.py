"""Sweeps and Monte Carlo studies of surge margin."""
