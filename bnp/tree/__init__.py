"""The search tree of either master: its open nodes, the steps at one node, and the workers that share it."""
