"""The knapsack pricer for a master: 0/1 or bounded, with or without conflicts."""

import hashlib
import math
from collections.abc import Hashable, Iterable
from itertools import compress
from typing import Any

import numpy as np

from bnp import InputError, MasterPricingProblem, PricingResult
from bnp.provisional import (
    BitMatrix,
    IntegerMatrix,
    Integers,
    checked_number,
    empty_rows,
    fingerprint,
    incidence,
    pack_pairs,
    renumbered,
)

from .arithmetic import HOPELESS, checked_numbers, in_units, in_whole_units, target_of
from .catalogue import ByKey, Catalogue, Choice
from .knapsack_search import Items, Outlook, best_with_each, branch_and_bound, count_pieces, fill_table

LARGEST_TABLE = 1 << 22  # cells
COARSE_TABLE = 1 << 20
PROFIT_BITS = 60
MOST_PACKINGS = 8
CELL = 1e-9  # seconds


class Knapsack:
    """The columns are the packings of keys whose sizes fit into the capacity, the empty one included.

    A packing costs `cost`, plus `costs[key]` for each copy of a key. It has each key at most `limits` times, which is
    one number or one for each key. It has every key of `required`, and no two keys that are a pair in `conflicts`.
    """

    has_negative_amounts = False

    def __init__(
        self,
        sizes: ByKey,
        capacity: float,
        *,
        cost: float = 0,
        costs: ByKey | None = None,
        limits: ByKey | int = 1,
        conflicts: Iterable[tuple[Any, Any]] = (),
        required: Iterable[Hashable] = (),
    ) -> None:
        keys = sizes.keys() if hasattr(sizes, "keys") else range(len(sizes))
        self._catalogue = catalogue = Catalogue(keys, cost, costs, conflicts, required)
        if checked_number(capacity, "the capacity") < 0:
            raise InputError(f"the capacity is {capacity}, which is negative")
        if (most := catalogue.numbers(limits, "limit")).dtype == float:
            raise InputError("a knapsack's limits must be whole numbers")
        numbers = checked_numbers([*catalogue.numbers(sizes, "size").tolist(), capacity], "a size")
        given, room = (whole := in_whole_units(numbers))[:-1], whole.item(-1)
        unit = max(math.gcd(*given.tolist()), 1)
        self._sizes, self._limits = given // unit, _fitting(most, given, room)
        self._capacity = min(room // unit, sum(self._sizes.astype(object) * self._limits))
        self.capabilities = ("key_bounds", "threads", *["ryan_foster"] * bool((self._limits <= 1).all()))
        self.capabilities += ("real_data",) * (catalogue.is_real or numbers.dtype == float)

    @property
    def cost_unit(self) -> float:
        return self._catalogue.cost_unit

    @property
    def identity(self) -> str:
        """By which a checkpoint knows this knapsack again, in whatever order it has its keys."""
        catalogue, numbers = self._catalogue, zip(*self._by_key(), strict=True)
        conflicts = {frozenset(catalogue.keys[place] for place in pair) for pair in catalogue.conflicts.tolist()}
        by_key = dict(zip(catalogue.keys, numbers, strict=True))
        return str(fingerprint([catalogue.cost, self._capacity, by_key, conflicts, catalogue.required]))

    @property
    def identity_by_position(self) -> str:
        """The one in checkpoints of version 1."""
        numbers, conflicts = (self._catalogue.cost, self._capacity, *self._by_key()), self._catalogue.conflicts.tolist()
        return hashlib.sha256(repr((numbers, sorted(map(sorted, conflicts)))).encode()).hexdigest()

    def price(self, problem: MasterPricingProblem) -> PricingResult:
        if (choice := self._catalogue.choice(problem, self._limits)) is None or not (rest := self._rest(choice)):
            return PricingResult([], bound=-math.inf)
        items, room, unit = rest
        target = target_of(problem.threshold - choice.base, unit, -1)
        conflicts = _matrix(choice.conflicts, len(items.sizes))
        profit, amounts = _pack(items, conflicts, room, target, problem)
        columns = [self._catalogue.column(choice, amounts)] if profit > target else []
        limits, least = items.limits, target_of(-choice.base, unit, 0)
        # Packings without a key in common mostly enter the LP together.
        while columns and len(columns) < min(problem.most_columns, MOST_PACKINGS):
            limits = limits * (amounts == 0)
            further, amounts = _pack(items._replace(limits=limits), conflicts, room, least, problem)
            if further <= least:
                break
            columns.append(self._catalogue.column(choice, amounts))
        return PricingResult(columns, bound=choice.base + unit * profit)

    def cost_shares(self) -> dict[Hashable, float]:
        """Each key's own cost, and the part of the packing's that its size takes up."""
        catalogue = self._catalogue
        shares = catalogue.costs + catalogue.cost * (self._sizes / max(self._capacity, 1))
        return dict(compress(zip(catalogue.keys, shares.tolist(), strict=True), self._limits.tolist()))

    def useless_keys(self, problem: MasterPricingProblem) -> list[Hashable]:
        """Conflicts and pairs are left out here, which only makes the list shorter."""
        keys, choice = self._catalogue.keys, self._catalogue.choice(problem, self._limits, merges=False)
        if choice is None or not (rest := self._rest(choice)):
            return list(keys)
        items, room, unit = rest
        if (filled := _filled_table(items, room)) is None:
            return []
        best_with_each(items, *filled[:2], np.zeros((2, room + 1), np.int64), best := np.empty(len(keys), np.int64))
        target = target_of(problem.threshold - choice.base, unit, -2 * HOPELESS)
        is_useless = (best <= target) | (items.limits == 0)
        if choice.taken is not None:
            is_useless[choice.taken > 0] = filled[0][-1, -1] <= target
        return [keys[place] for place in np.flatnonzero(is_useless).tolist()]

    def _rest(self, choice: Choice) -> tuple[Items, int, Any] | None:
        """The items that may be added, the room for them, and the unit of their profits. None if there is no room."""
        sizes, limits, room = self._sizes, choice.limits, self._capacity
        if choice.merging is not None:
            sizes = choice.merging.sums(sizes)
        if choice.taken is not None and (room := room - int(sizes @ choice.taken)) < 0:
            return None
        if choice.merging is not None or choice.taken is not None:
            limits = _fitting(limits, sizes, room)
        most_profit = float(np.maximum(choice.values, 0, dtype=float, casting="unsafe") @ limits)
        profits, unit = in_units(choice.values, most_profit, PROFIT_BITS)
        return Items(profits, sizes, limits), room, unit

    def _by_key(self) -> list[list[float]]:
        return [each.tolist() for each in (self._catalogue.costs, self._sizes, self._limits)]


def _fitting(limits: Integers, sizes: Integers, room: int) -> Integers:
    return np.minimum(limits, np.where(sizes > 0, room // np.maximum(sizes, 1), HOPELESS))


def best_packing(
    conflicts: BitMatrix, profits: Integers, sizes: Integers, room: int, target: int, problem: MasterPricingProblem
) -> Any:
    """For items that may be taken once: a mask of the most profitable packing, or None if none is above the target."""
    limits = _fitting((profits > 0).astype(np.int64), sizes, room)
    profit, amounts = _pack(Items(profits, sizes, limits), conflicts, min(room, int(sizes @ limits)), target, problem)
    return amounts > 0 if profit > target else None


def _matrix(pairs: IntegerMatrix, size: int) -> BitMatrix | None:
    return pack_pairs(pairs.ravel(), pairs[:, ::-1].ravel(), size, size) if len(pairs) else None


def _pack(
    items: Items, conflicts: BitMatrix | None, capacity: int, target: int, problem: MasterPricingProblem
) -> tuple[int, Integers]:
    """The greatest profit and its amounts, if it is above the target. Otherwise, a limit on it."""
    if (filled := _filled_table(items, capacity)) is not None:
        table, _, amounts = filled
        profit = int(table[-1, -1])
        problem.spend(CELL * table.size)
        if (
            profit <= target
            or conflicts is None
            or not incidence(conflicts[amounts > 0], len(amounts))[:, amounts > 0].any()
        ):
            return profit, amounts
    useful = np.flatnonzero((items.profits > 0) & (items.limits > 0))
    order = useful[np.argsort(items.sizes[useful] / items.profits[useful], kind="stable")]
    ranks = np.full(len(items.profits), -1)
    ranks[order] = np.arange(len(order))
    rows = empty_rows(len(order), len(order)) if conflicts is None else renumbered(conflicts[order], ranks, len(order))
    best, amounts = np.zeros(len(order), np.int64), np.zeros_like(items.profits)
    ordered, scratch = Items(*(each[order] for each in items)), np.zeros((2, len(order)), np.int64)
    outlook = _outlook(ordered, capacity)
    problem.spend(3 * CELL * outlook.table.size)
    profit = branch_and_bound(ordered, rows, outlook, capacity, target, scratch, best, problem.stop)
    amounts[order] = best
    return profit, amounts


def _outlook(items: Items, capacity: int) -> Outlook:
    grain = capacity // max(COARSE_TABLE // (count_pieces(items) + 1), 1) + 1
    backwards = Items(*(each[::-1].copy() for each in (items.profits, items.sizes // grain, items.limits)))
    table, pieces, _ = _table(backwards, capacity // grain)
    return Outlook(table, np.searchsorted(pieces[:, 0], np.arange(len(items.profits), -1, -1)), grain)


def _filled_table(items: Items, capacity: int) -> tuple[IntegerMatrix, IntegerMatrix, Integers] | None:
    """Unless it would be too large."""
    return _table(items, capacity) if (count_pieces(items) + 1) * (capacity + 1) <= LARGEST_TABLE else None


def _table(items: Items, capacity: int) -> tuple[IntegerMatrix, IntegerMatrix, Integers]:
    """With the pieces and the best amounts."""
    count = count_pieces(items)
    table, pieces = np.empty((count + 1, capacity + 1), np.int64), np.empty((count, 2), np.int64)
    fill_table(items, table, pieces, amounts := np.zeros(len(items.profits), np.int64))
    return table, pieces, amounts
