"""The formula for "k colours suffice", and CaDiCaL in a child process."""
