"""Covers of unit cost by sets whose subsets are feasible too, as in colouring. Columns are bitsets."""
