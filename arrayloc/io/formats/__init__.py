"""The readers of other programs' files. Each format is a `Format`, which io/registry.py lists."""
