"""The master of `bnp.Master`: rows that are linear in keys, of which each column has amounts."""
