"""Replaces pricing by a list, at nodes where few stable sets pass the floor.

A *listed* subproblem keeps this invariant: each class of a cover that the tree still seeks is a subset
of one of its columns. The heaviest column therefore bounds the node, and no pricer is needed. Each
node below sets a floor of its own, so the list shrinks with depth.
"""

import numpy as np

from bnp.kernels.compiler import BitMatrix, Integers
from bnp.search.columns import weigh
from bnp.search.floors import floor_of
from bnp.search.generation import ColumnGeneration
from bnp.search.listing import list_heavy_sets
from bnp.search.problem import TOLERANCE, Solution

MOST_SETS = 300_000
MOST_STEPS = 600_000
MOST_STEPS_AT_ROOT = 2_000_000
WORTH_A_FLOOR = 0.9  # of the list must remain, at most, or the floor would only lengthen the proof


def apply_floor(node: ColumnGeneration, solution: Solution) -> None:
    """Try to list the node's stable sets, and shorten its list."""
    subproblem, search = node.subproblem, node.search
    weights = node.groups.weights_of(solution.duals)[0]
    gap = search.cutoff - 1 - solution.value
    if not subproblem.listed and search.may_list and gap <= search.listing_gap:
        even = node.depth == 0 and _even_weights_do_as_well(solution, gap)
        if _try_listing(node, solution, np.ones_like(weights) if even else weights):
            search.listing_gap *= 1.1
        else:
            search.listing_gap = 0.6 * gap if gap > 1e-3 else -1
    if subproblem.listed:
        _set_floor(node, subproblem.columns, weights)


def _even_weights_do_as_well(solution: Solution, gap: float) -> bool:
    """On a symmetric graph the simplex method puts all weight on a few vertices, which excludes little."""
    largest = int(np.bitwise_count(solution.columns).sum(axis=1).max())
    return solution.value - len(solution.duals) / largest <= 0.1 * gap + TOLERANCE


def _try_listing(node: ColumnGeneration, solution: Solution, weights: Integers) -> bool:
    search, groups = node.search, node.groups
    steps, stop = MOST_STEPS if node.depth else MOST_STEPS_AT_ROOT, search.run.limits.flag
    # The floor depends on the heaviest set, so guess its weight, and list again if the guess was low.
    guess = int(weigh(solution.columns, weights).max())
    for _ in range(2):
        guess += guess >> 24
        least = floor_of(int(weights.sum()), guess, search.cutoff - 1)
        sets = list_heavy_sets(groups.adjacency, groups.totals(weights), least, MOST_SETS, steps, stop)
        if sets is None or len(sets) == 0:
            break
        columns = groups.to_items(sets)
        heaviest = int(weigh(columns, weights).max())
        if heaviest <= guess:
            _set_floor(node, columns, weights)
            return True
        guess = heaviest
    return False


def _set_floor(node: ColumnGeneration, columns: BitMatrix, weights: Integers) -> None:
    """`columns` must hold the heaviest set that counts, and all that pass the floor which it gives."""
    subproblem, totals = node.subproblem, weigh(columns, weights)
    heaviest = int(totals.max(initial=0))
    least = floor_of(int(weights.sum()), heaviest, node.search.cutoff - 1)
    remaining = columns.compress(totals >= least, axis=0)
    if not subproblem.listed or len(remaining) <= WORTH_A_FLOOR * len(columns):
        node.search.proof.floor(subproblem.number, weights, heaviest)
        subproblem.columns, subproblem.listed = remaining, True
        subproblem.floors = subproblem.floors.with_floor(weights, least)
