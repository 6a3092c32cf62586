"""The goal of a search that wants the root LP's optimum instead of a cover."""

import math

from bnp.kernels.compiler import Integers
from bnp.masters.cover.bounds import CoverBounds
from bnp.masters.cover.columns import Solution
from bnp.model.nodes import Node

ACCURACY = 5e-7


class RootOptimum(CoverBounds):
    """The root optimum is reached when the LP has converged, or cannot beat a bound that is known from elsewhere."""

    def __init__(self, classes: Integers, target: int, known_bound: float, needs_basis: bool) -> None:
        """With `needs_basis`, it takes an optimal basis, and bounds that merely agree are not enough."""
        super().__init__(classes, target, known_bound)
        self.best_weights: tuple[Integers, int] | None = None
        """The weights behind `lp_bound`, and the limit on a column's weight."""
        self.lp_upper = math.inf
        self._known_bound, self._needs_basis, self._converged = known_bound, needs_basis, False

    @property
    def cutoff(self) -> int:
        return self.size + 1

    @property
    def is_reached(self) -> bool:
        lower = self._known_bound if self._needs_basis else self.lp_bound
        return self._converged or self.upper <= self._known_bound or self.lp_upper - lower <= ACCURACY

    def closes(self, node: Node) -> bool:
        return self.is_reached

    def settles(self, node: Node, solution: Solution) -> bool:
        return self.is_reached

    def wants_lp_bound(self, bound: float) -> bool:
        return bound > self.lp_bound

    def note_solution(self, solution: Solution) -> None:
        self.lp_upper = solution.value
        self.publish()

    def note_root_bound(self, root: Node, weights: Integers, heaviest: int, converged: bool) -> None:
        if (bound := int(weights.sum()) / heaviest) > self.lp_bound:
            self.lp_bound, self.best_weights = bound, (weights, heaviest)
        self._converged = converged
        self.publish()
