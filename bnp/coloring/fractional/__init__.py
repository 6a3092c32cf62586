"""The fractional chromatic number."""
