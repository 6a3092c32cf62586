"""What a search of a general master has established."""

import math
from collections.abc import Callable

from bnp.errors import PluginError
from bnp.model.general.formulation import GeneralFormulation
from bnp.model.general.nodes import GeneralNode
from bnp.model.general.parts import Plan


class GeneralBounds:
    """The general bounds are the best solution and the proven lower bound, and so say which nodes still matter."""

    def __init__(self, formulation: GeneralFormulation) -> None:
        self.incumbent: Plan | None = None
        self.lower, self.upper = -math.inf, math.inf
        """Integers, or infinite."""
        self.limit = math.inf
        """The current tree seeks only solutions that are cheaper than this."""
        self.unchecked: set[str] = set()
        """The pricers on whose word some node was bounded."""
        self.publish: Callable[[], None] = lambda: None
        """Hears of each improvement."""
        self.is_partial = False
        """Whether this is a worker, which has only some of the open nodes and so proves nothing."""
        self._formulation = formulation

    @property
    def cutoff(self) -> float:
        """A node with this bound is closed."""
        return min(self.limit, self.upper)

    @property
    def is_reached(self) -> bool:
        return self.lower >= self.upper

    def closes(self, node: GeneralNode) -> bool:
        return node.bound >= self.cutoff

    def offer(self, plan: Plan | None) -> None:
        """Take columns as the incumbent, if they are cheaper and satisfy every row."""
        if plan is None or (cost := sum(column.cost * count for column, count in plan)) >= self.upper:
            return
        if self._formulation.broken_row(plan):
            return
        if cost < self.lower:
            names = ", ".join(map(repr, sorted(self.unchecked)))
            raise PluginError(
                f"a solution costs {cost}, below the proven bound {self.lower}: a bound from pricer {names} was wrong, "
                "or a cut or a branching rule has removed solutions"
            )
        self.incumbent, self.upper = plan, cost
        self.publish()

    def prove(self, bound: float) -> None:
        """No solution is cheaper than both this and the cutoff."""
        if (bound := min(bound, self.cutoff)) > self.lower and not self.is_partial:
            self.lower = bound
            self.publish()
