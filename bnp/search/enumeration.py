"""Replaces pricing by a list, at nodes where few stable sets pass the floor.

A *listed* subproblem keeps this invariant: each class of a cover that the tree still seeks is a subset
of one of its columns. The heaviest column therefore bounds the node, and no pricer is needed. Each
node below sets a floor of its own, so the list shrinks with depth.
"""

from bnp.kernels.compiler import BitMatrix, Integers
from bnp.search.columns import weigh
from bnp.search.floors import floor_of
from bnp.search.generation import ColumnGeneration
from bnp.search.listing import list_heavy_sets
from bnp.search.problem import SCALE, Solution, integer_weights

MOST_SETS = 100_000
MOST_STEPS = 500_000
WORTH_A_FLOOR = 0.9  # of the list must remain, at most, or the floor would only lengthen the proof


def apply_floor(node: ColumnGeneration, solution: Solution) -> None:
    """Shorten the node's list, or try to make one."""
    weights = integer_weights(solution.duals)
    subproblem, classes = node.subproblem, node.search.cutoff - 1
    columns = subproblem.columns if subproblem.listed else _try_listing(node, solution, weights)
    if columns is None:
        return
    totals = weigh(columns, weights)
    heaviest = int(totals.max(initial=0))
    least = floor_of(int(weights.sum()), heaviest, classes)
    remaining = columns[totals >= least]
    if not subproblem.listed or len(remaining) <= WORTH_A_FLOOR * len(columns):
        node.search.proof.floor(subproblem.number, weights, heaviest)
        subproblem.columns, subproblem.listed = remaining, True
        subproblem.floors = subproblem.floors.with_floor(weights, least)


def _try_listing(node: ColumnGeneration, solution: Solution, weights: Integers) -> BitMatrix | None:
    """A list with the heaviest stable set and all that pass the floor which that set gives."""
    search, groups = node.search, node.groups
    gap = search.cutoff - 1 - solution.value
    if not search.may_list or gap > search.listing_gap:
        return None
    # The floor depends on the heaviest set, so guess its weight, and list again if the guess was low.
    guess = int(weigh(solution.columns, weights).max()) + (SCALE >> 24)
    for _ in range(2):
        least = floor_of(int(weights.sum()), guess, search.cutoff - 1)
        sets = list_heavy_sets(
            groups.adjacency, groups.totals(weights), least, MOST_SETS, MOST_STEPS, search.run.limits.flag
        )
        if sets is None or len(sets) == 0:
            break
        columns = groups.to_items(sets)
        heaviest = int(weigh(columns, weights).max())
        if heaviest <= guess:
            search.listing_gap *= 1.1
            return columns
        guess = heaviest
    search.listing_gap = 0.6 * gap if gap > 1e-3 else -1
    return None
