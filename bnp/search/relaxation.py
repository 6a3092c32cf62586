"""A search that wants the root LP's optimum instead of a cover."""

import math

from bnp.kernels.compiler import Integers
from bnp.kernels.packing import incidence
from bnp.search.problem import Solution, Subproblem
from bnp.search.state import Search

ACCURACY = 1e-6


class RelaxationSearch(Search):
    solution: Solution | None = None
    """The latest optimum of the restricted master."""
    lp_upper = math.inf
    converged = False

    @property
    def cutoff(self) -> int:
        return len(self.problem) + 1

    @property
    def solved(self) -> bool:
        return self.converged or min(self.lp_upper, self.upper) - self.lp_bound <= ACCURACY

    def closes(self, subproblem: Subproblem) -> bool:
        return self.solved

    def is_settled(self, subproblem: Subproblem, solution: Solution) -> bool:
        return self.solved

    def note_solution(self, solution: Solution) -> None:
        self.solution = solution
        # Scaled up until it covers every item, the solution is feasible whatever the LP's tolerances.
        used = solution.values > 0
        least_covered = (solution.values[used] @ incidence(solution.columns[used], len(self.problem))).min()
        self.lp_upper = min(self.lp_upper, float(solution.values[used].sum() / least_covered))
        self.publish(self)

    def note_root_bound(self, root: Subproblem, weights: Integers, heaviest: int, converged: bool) -> None:
        self.lp_bound, self.converged = root.lp_bound, converged
        self.publish(self)
