"""Branch-and-price for "cover these items with the fewest feasible subsets", whatever solves its LPs.

Nothing here holds for colouring alone. No floating-point number decides a lower bound: for any
integer weights w ≥ 0, where no feasible set outweighs W, a cover has at least ⌈Σw / W⌉ sets.
"""
