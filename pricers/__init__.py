"""The built-in pricers and thresholds."""
