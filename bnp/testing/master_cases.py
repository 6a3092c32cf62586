"""Seeded pricing problems for a general master, and the ways to make one simpler."""

import random
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

from bnp import Column, MasterPricingProblem
from bnp.testing.internals import master_problem
from bnp.testing.trials import chunks

SCALES = (1, 720720, 0, 720720 << 7)  # 0 is that of Farkas pricing
LARGEST_PRICE = 1 << 40


@dataclass(frozen=True, kw_only=True)
class MasterCase:
    """A master case is one pricing problem, with the columns that a pricer's answer is compared with."""

    SHRINKING_ATTEMPTS: ClassVar[int] = 600

    columns: Sequence[Column]
    prices: dict[Hashable, int]
    cost_scale: int
    margin: int
    """The threshold minus the best value. Shrinking keeps it, because faults live where the two meet."""
    together: tuple[tuple[Any, Any], ...]
    apart: tuple[tuple[Any, Any], ...]
    subset_rows: tuple[tuple[tuple[Any, ...], int], ...]
    stopped: bool
    seed: int

    @cached_property
    def values(self) -> dict[Column, int]:
        """Of the columns that the pairs allow."""
        problem = self._problem(0)
        return {column: problem.value(column) for column in self.columns if problem.allows(column)}

    @property
    def threshold(self) -> int:
        return max(self.values.values(), default=0) + self.margin

    def problem(self) -> MasterPricingProblem:
        return self._problem(self.threshold)

    def simpler(self) -> Iterator[Self]:
        for name in ("together", "apart", "subset_rows"):
            for chunk in chunks(given := getattr(self, name)):
                rest: Any = {name: tuple(each for each in given if each not in chunk)}
                yield replace(self, **rest)
        for chunk in chunks(list(self.prices)):
            yield replace(self, prices={key: price for key, price in self.prices.items() if key not in chunk})
        if self.stopped:
            yield replace(self, stopped=False)
        if (scale := self.cost_scale) > 1:
            prices = {key: price // scale for key, price in self.prices.items()}
            rows = tuple((keys, max(penalty // scale, 1)) for keys, penalty in self.subset_rows)
            yield replace(self, prices=prices, subset_rows=rows, cost_scale=1, margin=self.margin // scale)

    def describe(self) -> str:
        extras = {name: list(getattr(self, name)) for name in ("together", "apart", "subset_rows")}
        lines = [f"prices = {self.prices}", *(f"{name} = {given}" for name, given in extras.items() if given)]
        lines.append(f"cost_scale = {self.cost_scale}, threshold = {self.threshold}, seed = {self.seed}")
        return "\n".join([*lines, *["the stop flag is up"] * self.stopped])

    def _problem(self, threshold: int) -> MasterPricingProblem:
        fields = {name: getattr(self, name) for name in ("cost_scale", "together", "apart", "subset_rows", "seed")}
        return master_problem(self.prices, self.stopped, threshold=threshold, **fields)


def draw_case(
    keys: Sequence[Hashable],
    columns: Sequence[Column],
    capabilities: Sequence[str],
    number: int,
    generator: random.Random,
) -> MasterCase:
    """`keys` are those of the master's rows. Branching may give the columns' other keys a price too."""
    scale = SCALES[number % len(SCALES)]
    unit = min(max(scale, 1) * _cost_per_key(columns), LARGEST_PRICE)
    prices = {key: generator.randint(-unit, 3 * unit) for key in keys if generator.random() < 0.9}
    others = list(dict.fromkeys(key for column in columns for key in column.amounts if key not in keys))
    for key in generator.sample(others, min(len(others), generator.choice([0, 0, 1, 4]))):
        prices[key] = generator.randint(-2 * unit, 2 * unit)
    if generator.random() < 0.3:  # as for a forbidden key
        prices[generator.choice([*keys, *others])] = -min(1000 * unit * len(keys), 64 * LARGEST_PRICE)

    def groups(capability: str, size: int) -> list[Any]:
        count = generator.choice([0, 0, 1, 3]) if capability in capabilities and len(keys) >= size else 0
        return [tuple(generator.sample(keys, size)) for _ in range(count)]

    return MasterCase(
        columns=columns,
        prices=prices,
        cost_scale=scale,
        margin=generator.choice([-1, -1, 0, 1, -unit, -10 * unit]),
        together=tuple(groups("ryan_foster", 2)),
        apart=tuple(groups("ryan_foster", 2)),
        subset_rows=tuple((triple, generator.randint(1, 2 * unit)) for triple in groups("subset_rows", 3)),
        stopped=number % 11 == 10,
        seed=generator.getrandbits(31),
    )


def _cost_per_key(columns: Sequence[Column]) -> int:
    """Prices of about this size make columns compete."""
    costs = sum(abs(column.cost) for column in columns)
    return max(costs // max(sum(len(column.amounts) for column in columns), 1), 1)
