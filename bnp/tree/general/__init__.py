"""The tree of a general master: its search, and what plugins see of a node."""
