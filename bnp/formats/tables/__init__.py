"""Graphs in tables. `choice` weighs the readings, and each of `edges`, `neighbors`, `groups` and `matrix` has some."""
