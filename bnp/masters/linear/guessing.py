"""Guesses how far the optimum lies above the root's bound.

Reduced costs fix the more keys, the lower the cutoff is, and the first incumbents are often poor. So a tree seeks only
solutions below a *limit*. If it has none, the limit is a lower bound, and the next tree gets twice the gap. Trees
grow so fast with the gap that the earlier ones cost little (Posta, Ferland and Michelon, 2012).
"""

import math

from bnp.masters.linear.bounds import MasterBounds

FIRST_GAP = 2e-4  # of the root's bound
MOST_DOUBLINGS = 8  # without any solution, the gap would double for ever
WORTH_A_TREE = 1.5  # the incumbent's gap, in times the guessed one


def next_limit(bounds: MasterBounds, root_bound: float) -> float:
    lower = max(bounds.lower, root_bound)
    if not math.isfinite(root_bound):
        return math.inf
    first_gap = max(math.ceil(FIRST_GAP * abs(root_bound)), 1)
    if lower - root_bound > first_gap * 2**MOST_DOUBLINGS:
        return math.inf
    limit = lower + max(lower - root_bound, first_gap)
    return limit if bounds.upper - root_bound > WORTH_A_TREE * (limit - root_bound) else math.inf
