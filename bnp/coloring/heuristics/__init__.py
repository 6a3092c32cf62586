"""Searches for good colourings."""
