"""Settles an enumerated node by `backtracking`, where that is quicker than branching on."""

from functools import partial

from bnp.masters.cover.backtracking import backtrack
from bnp.masters.cover.columns import Solution
from bnp.masters.cover.generation import ColumnGeneration

WORK_PER_ITEM = 150_000  # a search that takes this much costs about as much as branching and searching both children
OVERRUN = 4  # times that work, and the search gives up
GROWTH = 3  # the work grows about as this power of the pool's size
FIRST_LARGEST_POOL = 1500
SMALL_TREE = 12  # branchings; up to there the tree is as quick, and a referee checks it much faster
LEARNING_RATE = 0.3


class Exhauster:
    """Decides where the search is worth a try, from how it has fared so far."""

    def __init__(self) -> None:
        self._largest_pool: float = FIRST_LARGEST_POOL
        self._branchings = 0

    def apply(self, visit: ColumnGeneration, solution: Solution) -> None:
        """Close the node or find a cover, unless that takes too long."""
        node, bounds = visit.node, visit.bounds
        self._branchings += 1
        if self._branchings <= SMALL_TREE or not node.is_enumerated or len(node.pool) > self._largest_pool:
            return
        weights, worthwhile = visit.groups.weights_of(solution.duals)[0], WORK_PER_ITEM * bounds.size
        search = partial(backtrack, node.pool, weights, bounds.cutoff - 1)
        work, cover, is_refuted = visit.runtime.stats.timed("branching", "backtracking", search, OVERRUN * worthwhile)
        if is_refuted:
            visit.proof.exhausted(node.number, weights)
            node.bound = bounds.cutoff
        bounds.offer(cover)
        self._learn(len(node.pool), (work if is_refuted else 2 * work) / worthwhile)
        visit.runtime.spend(work)

    def _learn(self, size: int, relative_work: float) -> None:
        """A small pool that was done with quickly says little of large ones, so it never lowers the limit."""
        suggested = max(size, 1) / max(relative_work, 1e-3) ** (1 / GROWTH)
        if relative_work > 1 or suggested > self._largest_pool:
            self._largest_pool *= (suggested / self._largest_pool) ** LEARNING_RATE
