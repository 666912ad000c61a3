"""Waveforms and their inventories."""
