"""The general master inside SCIP: in bnp's own models, and in the user's."""
