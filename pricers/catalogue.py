"""What the knapsack and the stable set pricer share: keys with costs and conflicts, under a node's decisions.

Keys that must go together form one *group*. What a column must have is taken first, which leaves a plain problem.
"""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from bnp import Column, InputError, MasterPricingProblem
from bnp.provisional import IntegerMatrix, Integers, checked_number, common_unit

from .arithmetic import HOPELESS, Numbers, checked_numbers, values_of

ByKey = Mapping[Any, Any] | Sequence[Any]
"""A number for each key. The keys of a sequence are its positions."""


class Merging(NamedTuple):
    groups: Integers
    """Of each key, by its place."""
    is_usable: Integers
    """For each group: 0 if it has a conflict within, or must go with a key that the pricer does not have."""
    conflicts: IntegerMatrix
    """Pairs of groups."""

    def sums(self, values: Numbers) -> Numbers:
        """For each group, of its keys' values. Machine integers could overflow, so they are cut off at HOPELESS."""
        sums = np.zeros(len(self.is_usable), float if values.dtype == float else object)
        np.add.at(sums, self.groups, values.astype(sums.dtype))
        return sums.clip(-HOPELESS, HOPELESS).astype(np.int64) if values.dtype == np.int64 else sums


class Choice(NamedTuple):
    """What is left to choose, by group."""

    base: Any
    """The value of the column that has only what it must."""
    taken: Integers | None
    values: Numbers
    limits: Integers
    """On further copies."""
    conflicts: IntegerMatrix
    merging: Merging | None


class Catalogue:
    def __init__(
        self,
        keys: Iterable[Hashable],
        cost: Any,
        costs: ByKey | None,
        conflicts: Iterable[tuple[Any, Any]],
        required: Iterable[Hashable],
    ) -> None:
        self.keys = tuple(keys)
        self._places = {key: place for place, key in enumerate(self.keys)}
        self.cost, self.costs = checked_number(cost, "the cost"), self.numbers(costs, "cost", may_be_negative=True)
        self._largest_cost = abs(self.costs).max(initial=0).item()
        self.conflicts = np.array([self._conflict(pair) for pair in conflicts], np.int64).reshape(-1, 2)
        self.required = frozenset(required)
        for key in self.required - self._places.keys():
            raise InputError(f"the required key {key!r} is not among the pricer's keys")
        self._latest: tuple[Any, Merging] | None = None

    @property
    def is_real(self) -> bool:
        return isinstance(self.cost, float) or self.costs.dtype == float

    @property
    def cost_unit(self) -> float:
        return common_unit([self.cost, *self.costs.tolist()])

    def numbers(self, given: Any, what: str, may_be_negative: bool = False) -> Numbers:
        """From one number for all keys, a mapping or a sequence."""
        if given is None or not hasattr(given, "__len__"):
            given = [given or 0] * len(self.keys)
        elif hasattr(given, "keys"):
            for key in (key for key in self.keys if key not in given):
                raise InputError(f"there is no {what} for the key {key!r}")
            given = [given[key] for key in self.keys]
        if len(given) != len(self.keys):
            raise InputError(f"there are {len(self.keys)} keys, and {len(given)} {what}s")
        numbers = [
            checked_number(number, f"the {what} of {key!r}") for key, number in zip(self.keys, given, strict=True)
        ]
        for key, number in zip(self.keys, numbers, strict=True):
            if number < 0 and not may_be_negative:
                raise InputError(f"the {what} of {key!r} is {number}, which is negative")
        return checked_numbers(numbers, what)

    def choice(self, problem: MasterPricingProblem, limits: Integers, merges: bool = True) -> Choice | None:
        """None if no column is allowed."""
        values, base = values_of(problem, self.keys, self.costs, self._largest_cost), -problem.cost_scale * self.cost
        taken, conflicts, merging = None, self.conflicts, None
        if problem.limits:
            limits = np.minimum(limits, [problem.limits.get(key, HOPELESS) for key in self.keys])
        if self.required or problem.key_bounds:
            if (sides := self._sides(problem, limits)) is None:
                return None
            taken, limits = sides
        if merges and (problem.together or problem.apart):
            merging = self._merging(problem)
            values, conflicts = merging.sums(values), merging.conflicts
            limits = merging.is_usable * (merging.sums(1 - limits) == 0)
            taken = None if taken is None else merging.sums(taken).clip(max=1)
        if taken is not None:
            limits = limits.copy()
            limits[conflicts[taken[conflicts[:, ::-1]] > 0]] = 0
            if ((limits := limits - taken) < 0).any():
                return None
            base += sum(values.item(place) * taken.item(place) for place in taken.nonzero()[0].tolist())
        return Choice(base, taken, values, limits, conflicts, merging)

    def column(self, choice: Choice, further: Integers) -> Column:
        amounts = further if choice.taken is None else further + choice.taken
        amounts = amounts if choice.merging is None else amounts[choice.merging.groups]
        places = amounts.nonzero()[0]
        counts = amounts[places].tolist()
        cost = self.cost + sum(each * count for each, count in zip(self.costs[places].tolist(), counts, strict=True))
        return Column(cost, dict(zip(map(self.keys.__getitem__, places.tolist()), counts, strict=True)))

    def _sides(self, problem: MasterPricingProblem, limits: Integers) -> tuple[Integers, Integers] | None:
        least, most = np.zeros_like(limits), limits.copy()
        least[[self._places[key] for key in self.required]] = 1
        for key, (low, high) in problem.key_bounds.items():
            if high < 0 or (low > 0 and key not in self._places):
                return None
            if (place := self._places.get(key)) is not None:
                least[place], most[place] = math.ceil(max(least[place], low)), math.floor(min(most[place], high))
        return None if (least > most).any() else (least, most)

    def _merging(self, problem: MasterPricingProblem) -> Merging:
        """All rounds of a node share it."""
        decisions, latest, places = (list(problem.together), list(problem.apart)), self._latest, self._places
        if latest is not None and latest[0] == decisions:
            return latest[1]
        together = nx.utils.UnionFind(places)
        for pair in problem.together:
            together.union(*pair)
        numbers: dict[Hashable, int] = {}
        groups = np.array([numbers.setdefault(together[key], len(numbers)) for key in places], np.int64)
        apart = [(places[first], places[second]) for first, second in problem.apart if {first, second} <= places.keys()]
        pairs = groups[np.concatenate([self.conflicts, np.array(apart, np.int64).reshape(-1, 2)])]
        is_usable = np.ones(len(numbers), np.int64)
        is_usable[pairs[pairs[:, 0] == pairs[:, 1], 0]] = 0
        foreign = {together[key] for pair in problem.together for key in pair if key not in places}
        is_usable[[numbers[root] for root in foreign if root in numbers]] = 0
        self._latest = latest = decisions, Merging(groups, is_usable, pairs[pairs[:, 0] != pairs[:, 1]])
        return latest[1]

    def _conflict(self, pair: Any) -> tuple[int, int]:
        keys = list(dict.fromkeys(pair)) if isinstance(pair, Iterable) else []
        if len(keys) != 2 or not all(map(self._places.__contains__, keys)):
            raise InputError(f"a conflict is a pair of two different keys of the pricer, not {pair!r}")
        return self._places[keys[0]], self._places[keys[1]]
