"""A cover in SCIP."""
