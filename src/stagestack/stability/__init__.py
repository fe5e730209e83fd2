"""Stability in time: surge cycles, transients and the margin audit."""
