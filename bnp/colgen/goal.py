"""What a search is after, and so when a node needs no more work."""

import math

import numpy as np

from bnp.kernels.compiler import Integers
from bnp.model.bounds import Bounds
from bnp.model.columns import Solution
from bnp.model.formulation import TOLERANCE
from bnp.model.nodes import Node


class Goal:
    """A goal says which covers are worth finding: it has a target that ends the search, and a cutoff that prunes."""

    def __init__(self, bounds: Bounds, target: int = 1, lp_bound: float = 1) -> None:
        self.bounds = bounds
        self.target = target
        """A cover this small ends the search: none is smaller, or the caller has no use for a smaller one."""
        self.limit = math.inf
        """The current tree seeks only covers smaller than this."""
        self.lp_bound = lp_bound
        """A lower bound on the root LP. It only steers pricing."""
        self.root_solution: Solution | None = None
        """The latest optimum of the root's restricted master."""

    @property
    def cutoff(self) -> int:
        """A node with this bound is closed."""
        return int(min(self.limit, self.bounds.upper))

    @property
    def is_reached(self) -> bool:
        return self.bounds.upper <= self.target

    def closes(self, node: Node) -> bool:
        return node.bound >= self.cutoff

    def settles(self, node: Node, solution: Solution) -> bool:
        """More columns can only lower z, so a bound of ⌈z⌉ is the last word of this node's LP."""
        return node.bound >= solution.least_cover()

    def wants_lp_bound(self, bound: float) -> bool:
        """Whether this bound on the root LP is of use even if it rounds up to nothing new."""
        return False

    def note_solution(self, solution: Solution) -> None:
        if np.count_nonzero(solution.values > TOLERANCE) < self.bounds.upper:
            self.bounds.offer(solution.support())

    def note_root_bound(self, root: Node, weights: Integers, heaviest: int, converged: bool) -> None:
        self.lp_bound = root.lp_bound
        self.prove(root.bound, root.number)

    def prove(self, bound: int, root: int) -> None:
        """The tree of this root has no smaller cover. Its nodes start from the target, which is no proof of that."""
        if bound > self.target:
            self.target = bound
            self.bounds.raise_lower(bound, root)
