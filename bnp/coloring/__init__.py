"""Graph colouring on top of the covering framework: first bounds, reductions, and one search a component."""
