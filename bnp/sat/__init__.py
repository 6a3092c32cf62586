"""Colouring as satisfiability: the formula, and CaDiCaL in a child process."""
