"""Graphs in tables.

`margins` and `headers` find the data. Each of `edges`, `neighbors`, `groups` and `matrix` says what speaks for its
readings, and `choice` weighs that. The modules that end in `_rows` build the graph of one reading.
"""
