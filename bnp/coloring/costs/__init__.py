"""Weighted colouring, list colouring and multicolouring: the cheapest classes under the terms of `graph.terms`."""
