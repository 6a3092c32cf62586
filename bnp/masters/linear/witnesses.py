"""A master's pricing problem with its answer, in the user's keys, as a checkpoint stores it."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple, Self

from bnp.masters.linear.contracts import MasterPricingProblem, master_pricing_problem
from bnp.masters.linear.keys import Keys
from bnp.masters.linear.parts import COUNT, Column
from bnp.runtime.services import Runtime

HIGHEST_PRICE = 1 << 24
TOLERANCE = 1e-5  # for real values


class MasterWitness(NamedTuple):
    subproblem: int
    prices: dict[Hashable, float]
    cost_scale: float
    threshold: float
    reached: float | None
    """The value of the best column that was found."""
    bound: float | None
    together: Sequence[tuple[Any, Any]] = ()
    apart: Sequence[tuple[Any, Any]] = ()
    subset_rows: Sequence[tuple[tuple[Any, ...], int]] = ()

    @classmethod
    def of(cls, problem: MasterPricingProblem, columns: Iterable[Column], bound: float | None) -> Self:
        reached = max(map(problem.value, filter(problem.allows, columns)), default=None)
        question = problem.subproblem, dict(problem.prices), problem.cost_scale, problem.threshold
        return cls(*question, reached, bound, problem.together, problem.apart, problem.subset_rows)

    @classmethod
    def favoring(cls, column: Column, keys: Iterable[Hashable], cost_scale: float) -> Self:
        """A problem in which a column that lacks one of this column's keys, or has another, is worth less."""
        price = min(abs(column.cost) + 1, HIGHEST_PRICE)
        prices = {key: -price for key in keys if key is not COUNT}
        prices |= {key: price if amount > 0 else -price for key, amount in column.amounts.items()}
        value = price * sum(map(abs, column.amounts.values())) - cost_scale * column.cost
        return cls(column.subproblem or 0, prices, cost_scale, value - 1, value, None)

    def problem(self, keys: Keys, runtime: Runtime) -> MasterPricingProblem:
        question = {name: value for name, value in self._asdict().items() if name not in ("reached", "bound")}
        return master_pricing_problem(keys, **question, _token=runtime.token, seed=runtime.next_seed())

    def refutes(self, other: "MasterWitness") -> bool:
        """Whether its column exceeds the bound that the other has for the same problem."""
        if self.reached is None or other.bound is None:
            return False
        error = (
            TOLERANCE * (abs(self.reached) + sum(map(abs, self.prices.values())))
            if type(self.cost_scale) is float
            else 0
        )
        return self.reached - error > other.bound
