"""The search tree: open nodes, branching, enumeration, diving, and the native host."""
