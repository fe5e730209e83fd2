"""Choosing and overlaying figures for any mix of inputs."""
