"""The master LP: its protocol, a dense simplex solver for it, and its exact solution in rationals.

The bases of small covering LPs have dense inverses, so a general sparse solver spends most of its time in
factorisations that save nothing. The dense simplex keeps the inverse explicitly.
"""
