"""The knapsack pricer for the general master: 0/1 or bounded, with or without conflicts."""

import hashlib
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from bnp import Column, InputError, MasterPricingProblem, PricingResult
from bnp.provisional import IntegerMatrix, Integers, fingerprint, pack, whole

from .knapsack_search import TOO_LARGE, Items, best_with_each, branch_and_bound, count_pieces, fill_table
from .merging import HOPELESS, Merging

LARGEST_TABLE = 1 << 22  # cells

ByKey = Mapping[Any, int] | Sequence[int]
"""A number for each key. The keys of a sequence are its positions."""


class Knapsack:
    """The columns are the packings of keys whose sizes fit into the capacity, the empty one included.

    A packing costs `cost`, plus `costs[key]` for each copy of a key. It has each key at most `limits` times, which is
    one number or one for each key, and has no two keys that are a pair in `conflicts`.
    """

    def __init__(
        self,
        sizes: ByKey,
        capacity: int,
        *,
        cost: int = 0,
        costs: ByKey | None = None,
        limits: ByKey | int = 1,
        conflicts: Iterable[tuple[Any, Any]] = (),
    ) -> None:
        self._keys = tuple(sizes.keys() if hasattr(sizes, "keys") else range(len(sizes)))
        self._places = {key: place for place, key in enumerate(self._keys)}
        self._cost, self._costs = whole(cost, "the cost", "every cost"), self._numbers(costs, "cost", None)
        if (capacity := whole(capacity, "the capacity", "it and the sizes")) < 0:
            raise InputError(f"the capacity is {capacity}, which is negative")
        given = self._numbers(sizes, "size", 0)
        unit = max(math.gcd(*given.tolist()), 1)
        self._sizes, fitting = given // unit, np.where(given > 0, capacity // np.maximum(given, 1), HOPELESS)
        self._limits = np.minimum(self._numbers(limits, "limit", 0), fitting)
        self._capacity = min(capacity // unit, sum(self._sizes.astype(object) * self._limits))
        self._conflicts = [self._conflict(pair) for pair in conflicts]
        self.capabilities = ("threads", "ryan_foster") if (self._limits <= 1).all() else ("threads",)

    @property
    def identity(self) -> str:
        """By which a checkpoint knows this knapsack again, in whatever order it has its keys."""
        numbers = np.column_stack([self._costs, self._sizes, self._limits]).tolist()
        conflicts = {frozenset(self._keys[place] for place in pair) for pair in self._conflicts}
        return str(fingerprint([self._cost, self._capacity, dict(zip(self._keys, numbers, strict=True)), conflicts]))

    @property
    def identity_by_position(self) -> str:
        """The one in checkpoints of version 1."""
        numbers = self._cost, self._capacity, *(each.tolist() for each in (self._costs, self._sizes, self._limits))
        return hashlib.sha256(repr((numbers, sorted(map(sorted, self._conflicts)))).encode()).hexdigest()

    def price(self, problem: MasterPricingProblem) -> PricingResult:
        items, base = self._items(problem), -problem.cost_scale * self._cost
        conflicts, groups = self._conflicts, None
        if problem.together or problem.apart:
            items, conflicts, groups = self._merged(items, problem)
        target = min(max(problem.threshold - base, -1), 2 * HOPELESS)
        profit, amounts = _pack(items, conflicts, self._capacity, target, problem.stop)
        if profit <= target:
            return PricingResult([], bound=base + profit)
        amounts = amounts if groups is None else amounts[groups]
        places = np.flatnonzero(amounts)
        counts = amounts[places].tolist()
        cost = self._cost + sum(map(int.__mul__, self._costs[places].tolist(), counts))
        keys = map(self._keys.__getitem__, places.tolist())
        return PricingResult([Column(cost, dict(zip(keys, counts, strict=True)))], bound=base + profit)

    def useless_keys(self, problem: MasterPricingProblem) -> list[Hashable]:
        """Conflicts are left out here, which only makes the list shorter."""
        items = self._items(problem)
        if (filled := _filled_table(items, self._capacity)) is None:
            return []
        best, later = np.empty(len(self._keys), np.int64), np.zeros((2, self._capacity + 1), np.int64)
        best_with_each(items, *filled[:2], later, best)
        is_useless = (best <= problem.threshold + problem.cost_scale * self._cost) | (self._limits == 0)
        return [self._keys[place] for place in np.flatnonzero(is_useless).tolist()]

    def _items(self, problem: MasterPricingProblem) -> Items:
        most = HOPELESS // max(problem.cost_scale, 1)
        costs = np.maximum(np.minimum(self._costs, most), -most)  # the lower side is then refused as too large
        limits = self._limits
        if problem.limits:
            limits = np.minimum(limits, [problem.limits.get(key, HOPELESS) for key in self._keys])
        return Items(problem.price_array(self._keys) - problem.cost_scale * costs, self._sizes, limits)

    def _merged(self, items: Items, problem: MasterPricingProblem) -> tuple[Items, list[tuple[int, int]], Integers]:
        """One item for each group of keys that must go together. Also returns each key's group."""
        merging = Merging.of(problem, self._places, self._conflicts)
        sizes = merging.sums(items.sizes)
        limits = merging.is_usable * (sizes <= self._capacity) * (merging.sums(1 - items.limits) == 0)
        return Items(merging.sums(items.profits), sizes, limits), merging.conflicts.tolist(), merging.groups

    def _numbers(self, given: Any, what: str, least: int | None) -> Integers:
        is_single = given is None or not hasattr(given, "__len__")
        if not is_single and not hasattr(given, "keys") and len(given) != len(self._keys):
            raise InputError(f"the knapsack has {len(self._keys)} sizes, and {len(given)} {what}s")
        numbers = []
        for place, key in enumerate(self._keys):
            if hasattr(given, "keys") and key not in given:
                raise InputError(f"the knapsack has no {what} for the key {key!r}")
            number = (given or 0) if is_single else given[key if hasattr(given, "keys") else place]
            numbers.append(whole(number, f"the {what} of {key!r}", f"every {what}"))
            if least is not None and numbers[-1] < least:
                raise InputError(f"the {what} of {key!r} is {number}, which is negative")
        return np.array(numbers, np.int64)

    def _conflict(self, pair: Any) -> tuple[int, int]:
        keys = set(pair) if isinstance(pair, Iterable) else set()
        if len(keys) != 2 or not keys <= self._places.keys():
            raise InputError(f"a conflict is a pair of two different keys of the knapsack, not {pair!r}")
        return self._places[keys.pop()], self._places[keys.pop()]


def _pack(
    items: Items, conflicts: list[tuple[int, int]], capacity: int, target: int, stop: Integers
) -> tuple[int, Integers]:
    """The greatest profit and its amounts, if it is above the target. Otherwise, a limit on it."""
    if (filled := _filled_table(items, capacity)) is not None:
        table, _, amounts = filled
        profit = int(table[-1, -1])
        if profit <= target or not any(amounts[first] and amounts[second] for first, second in conflicts):
            return profit, amounts
    useful = np.flatnonzero((items.profits > 0) & (items.limits > 0))
    order = useful[np.argsort(items.sizes[useful] / items.profits[useful], kind="stable")]
    ranks = {item: rank for rank, item in enumerate(order.tolist())}
    neighbors: list[list[int]] = [[] for _ in order]
    for first, second in conflicts:
        if first in ranks and second in ranks:  # only the earlier one needs to know
            neighbors[min(ranks[first], ranks[second])].append(max(ranks[first], ranks[second]))
    best, amounts = np.zeros(len(order), np.int64), np.zeros_like(items.profits)
    ordered, scratch = Items(*(each[order] for each in items)), np.zeros((2, len(order)), np.int64)
    profit = branch_and_bound(ordered, pack(neighbors, len(order)), capacity, target, scratch, best, stop)
    amounts[order] = best
    return profit, amounts


def _filled_table(items: Items, capacity: int) -> tuple[IntegerMatrix, IntegerMatrix, Integers] | None:
    """The table, the pieces and the best amounts, unless the table would be too large."""
    if (count := count_pieces(items)) == TOO_LARGE:
        raise InputError("the knapsack's amounts times their prices could overflow; use smaller limits or costs")
    if (count + 1) * (capacity + 1) > LARGEST_TABLE:
        return None
    table, pieces = np.empty((count + 1, capacity + 1), np.int64), np.empty((count, 2), np.int64)
    fill_table(items, table, pieces, amounts := np.zeros(len(items.profits), np.int64))
    return table, pieces, amounts
