"""What Numba kernels are built from: a compiler front end, bitsets and random numbers."""
