"""The built-in pricers and thresholds. Use them by their registered names; import paths may change."""
