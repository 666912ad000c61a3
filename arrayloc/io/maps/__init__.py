"""The files that maps are drawn from: those that a user adds, and the base map that comes installed."""
