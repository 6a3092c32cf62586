"""The built-in primal heuristics. They are plugins, and see only a `HeuristicState`."""
