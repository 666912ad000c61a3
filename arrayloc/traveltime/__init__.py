"""Velocity models, travel-time tables and the predictor."""
