"""Inglada's method and the four-sensor one, which need no travel-time tables."""
