"""Column generation for the general master, with stabilised duals and bounds in integers."""
