"""A linear master in SCIP: in a model that bnp makes, or in the user's own."""
