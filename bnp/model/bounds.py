"""What a search has established, and so which of its nodes still matter."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, TypeVar

from bnp.errors import PluginError
from bnp.model.nodes import Node

SolutionType = TypeVar("SolutionType")

TOLERANCE = 1e-6  # for LP values, which steer the search and never bound it


class Bounds(ABC, Generic[SolutionType]):
    """The best solution and the best proven lower bound of one search."""

    def __init__(self) -> None:
        self.incumbent: SolutionType | None = None
        self.lower, self.upper = -math.inf, math.inf
        self.target = -math.inf
        """A solution this cheap ends the search: none is cheaper, or the caller has no use for a cheaper one."""
        self.proof_root = 0
        """The number of the root whose tree proves `lower`."""
        self.unchecked: set[str] = set()
        """The user's pricers on whose word some node was bounded."""
        self.publish: Callable[[], None] = lambda: None
        """Hears of each improvement."""
        self.is_partial = False
        """Whether the search has only some of the open nodes, and so proves nothing."""
        self.slack: float = 0
        """With real data, a bound this close to the incumbent's cost counts as meeting it."""
        self._limit = math.inf

    @property
    def limit(self) -> float:
        """The current tree seeks only solutions that are cheaper than this."""
        return self._limit

    @property
    def cutoff(self) -> float:
        """A node with this bound is closed."""
        return min(self._limit, self.upper - self.slack)

    @property
    def is_reached(self) -> bool:
        return self.upper - self.slack <= self.target

    def closes(self, node: Node) -> bool:
        return node.bound >= self.cutoff

    def seek_below(self, limit: float) -> None:
        self._limit = limit

    def offer(self, candidate: SolutionType | None) -> None:
        """Take it as the incumbent, if it is a solution and is cheaper."""
        if candidate is None or (better := self._if_better(candidate)) is None:
            return
        solution, cost = better
        if self._refutes_bound(cost):
            pricers = f"pricer {', '.join(map(repr, sorted(self.unchecked)))}" if self.unchecked else "a pricer"
            raise PluginError(
                f"a solution costs {cost}, below the proven bound {self.lower}: a bound from {pricers} was wrong, "
                "or a cut or a branching rule has removed solutions"
            )
        self.incumbent, self.upper, self.slack = solution, cost, self._slack_of(solution, cost)
        self.publish()

    def prove(self, bound: float, root: int = 0) -> None:
        """The tree of this root has no cheaper solution. Its nodes start from the target, which is no proof of that."""
        if bound > self.target and not self.is_partial:
            self.lower = self.target = bound
            self.proof_root = root
            self.publish()

    def _refutes_bound(self, cost: float) -> bool:
        return cost < self.lower

    def _slack_of(self, solution: SolutionType, cost: float) -> float:
        return 0

    @abstractmethod
    def _if_better(self, candidate: SolutionType) -> tuple[SolutionType, float] | None:
        """The solution that the candidate stands for, and its cost, if that is below `upper`."""
