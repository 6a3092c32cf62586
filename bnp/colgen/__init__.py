"""Column generation at one node: solve the restricted master, price, and bound.

No floating-point number decides a lower bound: for any integer weights w ≥ 0, where no feasible set
outweighs W, a cover has at least ⌈Σw / W⌉ sets.
"""
