"""The parts of the shortest path pricer, and the separator and the heuristic that it brings along."""
