"""The tree of a general master: its node processor, and what plugins see of a node."""
