"""Writes certificates, checkpoints, traces and recordings. The docs specify each format."""
