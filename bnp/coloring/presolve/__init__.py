"""Removes the vertices that cannot matter, and takes a graph apart."""
