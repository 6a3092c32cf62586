"""The public functions. `assembly` is the one place that checks options and puts a run together."""
