"""The general master as plain data: rows on keys, subproblems, columns with costs, and nodes."""
