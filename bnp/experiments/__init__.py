"""Grids of runs: a plan goes in, each run becomes a row, and a report compares the rows."""
