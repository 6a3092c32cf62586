"""The SCIP host, and the only package that imports PySCIPOpt."""
