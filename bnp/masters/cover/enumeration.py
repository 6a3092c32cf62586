"""Replaces pricing by an enumerated pool, at nodes where few stable sets reach the reduced-cost threshold.

An enumerated node keeps this invariant: each class of a cover that the tree still seeks is a subset
of a column in its pool. The heaviest column therefore bounds the node, and no pricer is needed. Each
node below sets a threshold of its own, so the pool shrinks with depth.
"""

import math

import numpy as np

from bnp.kernels.compiler import Integers
from bnp.masters.cover.columns import Columns, Solution
from bnp.masters.cover.generation import ColumnGeneration
from bnp.masters.cover.heavy_sets import heavy_sets
from bnp.masters.cover.thresholds import least_class_weight
from bnp.model.bounds import TOLERANCE

MOST_SETS = 300_000
MOST_STEPS = 600_000
MOST_STEPS_AT_ROOT = 2_000_000
WORTH_A_THRESHOLD = 0.9  # of the pool must remain, at most, or the threshold would only lengthen the proof


class Enumerator:
    """The enumerator decides where enumeration is worth a try, from how it has fared so far."""

    def __init__(self) -> None:
        self._widest_gap = math.inf
        """The largest distance from z to the target at which it has not yet been seen to fail."""

    def apply(self, visit: ColumnGeneration, solution: Solution, may_enumerate: bool) -> None:
        """Try to enumerate the node's stable sets, and thin its pool."""
        weights = visit.groups.weights_of(solution.duals)[0]
        gap = visit.bounds.cutoff - 1 - solution.value
        if may_enumerate and not visit.node.is_enumerated and gap <= self._widest_gap:
            even = visit.node.depth == 0 and _even_weights_do_as_well(solution, gap)
            if _enumerate(visit, solution, np.ones_like(weights) if even else weights):
                self._widest_gap *= 1.1
            else:
                self._widest_gap = 0.6 * gap if gap > 1e-3 else -1
        if visit.node.is_enumerated:
            _set_threshold(visit, visit.node.pool, weights)


def _even_weights_do_as_well(solution: Solution, gap: float) -> bool:
    """On a symmetric graph the simplex method puts all weight on a few vertices, which excludes little."""
    return solution.value - len(solution.duals) / int(solution.columns.sizes().max()) <= 0.1 * gap + TOLERANCE


def _enumerate(visit: ColumnGeneration, solution: Solution, weights: Integers) -> bool:
    groups, steps = visit.groups, MOST_STEPS if visit.node.depth else MOST_STEPS_AT_ROOT
    # The threshold depends on the heaviest set, so guess its weight, and start again if the guess was low.
    guess = int(solution.columns.weigh(weights).max())
    for _ in range(2):
        guess += guess >> 24
        least = least_class_weight(int(weights.sum()), guess, visit.bounds.cutoff - 1)
        sets = heavy_sets(groups.adjacency, groups.totals(weights), least, MOST_SETS, steps, visit.runtime.stop)
        if sets is None or len(sets) == 0:
            break
        columns = groups.to_columns(sets)
        heaviest = int(columns.weigh(weights).max())
        if heaviest <= guess:
            _set_threshold(visit, columns, weights)
            return True
        guess = heaviest
    return False


def _set_threshold(visit: ColumnGeneration, columns: Columns, weights: Integers) -> None:
    """`columns` must hold the heaviest set that counts, and all that reach the threshold which it gives."""
    node, totals = visit.node, columns.weigh(weights)
    heaviest = int(totals.max(initial=0))
    least = least_class_weight(int(weights.sum()), heaviest, visit.bounds.cutoff - 1)
    remaining = columns.where(totals >= least)
    if not node.is_enumerated or len(remaining) <= WORTH_A_THRESHOLD * len(columns):
        visit.proof.threshold(node.number, weights, heaviest)
        node.pool, node.is_enumerated, node.thresholds = remaining, True, node.thresholds.extended(weights, least)
