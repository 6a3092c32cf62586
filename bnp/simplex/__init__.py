"""A simplex solver for small set-covering LPs, where column generation warms up before SCIP sees a node.

The bases of these LPs have dense inverses, so a general sparse solver spends most of its time in
factorisations that save nothing. This one keeps the inverse explicitly. Its values only steer the
search: every bound is still computed in integers from the duals.
"""
