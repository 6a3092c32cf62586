"""Graphs in tables.

`margins` and `headers` find the data. Each of `edges`, `neighbors`, `groups` and `matrix` proposes its readings with
their evidence, and `choice` weighs them. Each builds its graph with `read`, which for edges is in `edge_rows`.
"""
