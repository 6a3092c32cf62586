"""Dense simplex solvers for restricted masters, and the exact solution of one in rationals.

The bases of small covering LPs have dense inverses, so a general sparse solver spends most of its time in
factorisations that save nothing. The dense simplex keeps the inverse explicitly.
"""
