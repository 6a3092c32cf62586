"""The bounds of a cover, and what they ask of a node's column generation."""

import numpy as np

from bnp.kernels.compiler import Integers
from bnp.masters.cover.columns import Columns, Solution
from bnp.model.bounds import TOLERANCE, Bounds
from bnp.model.nodes import Node


class CoverBounds(Bounds[Columns]):
    """Feasible sets are a solution if they hold every item. There is always an incumbent, of disjoint sets."""

    lower: int
    upper: int
    target: int

    def __init__(self, classes: Integers, target: int = 1, lp_bound: float = 1) -> None:
        """`classes` numbers each item's class in a first cover."""
        super().__init__()
        self.size, self.incumbent = len(classes), Columns.of_classes(classes)
        self.lower, self.upper, self.target = 1, len(self.incumbent), target
        self.lp_bound = lp_bound
        """A lower bound on the root LP. It only steers pricing."""
        self.root_solution: Solution | None = None
        """The latest optimum of the root's restricted master."""

    @property
    def cutoff(self) -> int:
        return int(super().cutoff)

    @property
    def cover(self) -> Columns:
        assert self.incumbent is not None
        return self.incumbent

    @property
    def classes(self) -> Integers:
        classes = self.cover.classes(self.size)
        assert classes is not None
        return classes

    def settles(self, node: Node, solution: Solution) -> bool:
        """More columns can only lower z, so a bound of ⌈z⌉ is the last word of this node's LP."""
        return node.bound >= solution.least_cover()

    def wants_lp_bound(self, bound: float) -> bool:
        """Whether this bound on the root LP is of use even if it rounds up to nothing new."""
        return False

    def note_solution(self, solution: Solution) -> None:
        if np.count_nonzero(solution.values > TOLERANCE) < self.upper:
            self.offer(solution.support())

    def note_root_bound(self, root: Node, weights: Integers, heaviest: int, converged: bool) -> None:
        self.lp_bound = root.lp_bound
        self.prove(root.bound, root.number)

    def _if_better(self, candidate: Columns) -> tuple[Columns, int] | None:
        if (classes := candidate.classes(self.size)) is None:
            return None
        cover = Columns.of_classes(classes)
        return (cover, len(cover)) if len(cover) < self.upper else None
