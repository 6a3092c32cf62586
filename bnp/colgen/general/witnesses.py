"""A master's pricing problem with its answer, in the user's keys, as a checkpoint stores it."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from bnp.model.general.contracts import MasterPricingProblem
from bnp.model.general.keys import Keys
from bnp.model.general.parts import Column
from bnp.runtime.services import Runtime


class MasterWitness(NamedTuple):
    subproblem: int
    prices: dict[Hashable, int]
    cost_scale: int
    threshold: int
    reached: int | None
    """The value of the best column that was found."""
    bound: int | None
    together: Sequence[tuple[Any, Any]] = ()
    apart: Sequence[tuple[Any, Any]] = ()
    subset_rows: Sequence[tuple[tuple[Any, ...], int]] = ()

    @classmethod
    def of(cls, problem: MasterPricingProblem, columns: Iterable[Column], bound: int | None) -> Self:
        reached = max(map(problem.value, filter(problem.allows, columns)), default=None)
        question = problem.subproblem, dict(problem.prices), problem.cost_scale, problem.threshold
        return cls(*question, reached, bound, problem.together, problem.apart, problem.subset_rows)

    def problem(self, keys: Keys, runtime: Runtime) -> MasterPricingProblem:
        numbers = keys.numbers(self.prices)
        prices = np.zeros(len(keys), np.int64)
        prices[numbers] = list(self.prices.values())
        return MasterPricingProblem(
            _keys=keys,
            _prices=prices,
            _token=runtime.token,
            seed=runtime.next_seed(),
            depth=0,
            subproblem=self.subproblem,
            cost_scale=self.cost_scale,
            threshold=self.threshold,
            together=self.together,
            apart=self.apart,
            subset_rows=self.subset_rows,
        )

    def refutes(self, other: "MasterWitness") -> bool:
        """Whether its column exceeds the bound that the other has for the same problem."""
        return self.reached is not None and other.bound is not None and self.reached > other.bound
