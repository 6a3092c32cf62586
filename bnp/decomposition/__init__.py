"""Solves a compact MIP as a master with a subproblem for each block. It uses only what a user of bnp could."""
