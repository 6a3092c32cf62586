"""The two formulations that the tree searches. Neither imports the other."""
