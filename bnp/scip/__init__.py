"""The SCIP host of either master."""
