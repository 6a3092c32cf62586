"""A search that wants the root LP's optimum instead of a cover."""

import math

from bnp.kernels.compiler import Integers
from bnp.search.problem import Solution, Subproblem
from bnp.search.state import Search

ACCURACY = 5e-7


class RelaxationSearch(Search):
    solution: Solution | None = None
    """The latest optimum of the restricted master."""
    best_weights: tuple[Integers, int] | None = None
    """The weights behind `lp_bound`, and the limit on a column's weight."""
    lp_upper = math.inf
    _converged = False

    def prepare(self, known_bound: float, needs_basis: bool) -> None:
        """With `needs_basis`, the search ends at an optimal basis of the side LP, or at the known bound."""
        self.lp_bound = self._known_bound = known_bound
        self._needs_basis = needs_basis
        self.always_heeds_threshold = True
        self.has_side_lp |= needs_basis

    @property
    def cutoff(self) -> int:
        return len(self.problem) + 1

    @property
    def solved(self) -> bool:
        goal = self._known_bound if self._needs_basis else self.lp_bound
        return self._converged or self.upper <= self._known_bound or self.lp_upper - goal <= ACCURACY

    def closes(self, subproblem: Subproblem) -> bool:
        return self.solved

    def is_settled(self, subproblem: Subproblem, solution: Solution) -> bool:
        return self.solved

    def note_solution(self, solution: Solution) -> None:
        self.solution, self.lp_upper = solution, solution.value
        self.publish(self)

    def note_root_bound(self, root: Subproblem, weights: Integers, heaviest: int, converged: bool) -> None:
        if root.lp_bound > self.lp_bound:
            self.lp_bound, self.best_weights = root.lp_bound, (weights, heaviest)
        self._converged = converged
        self.publish(self)
