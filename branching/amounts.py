"""Finds bounds on a column's amounts within which an LP solution has a fractional number of columns.

Such bounds exist whenever the solution is fractional and its columns differ in their amounts (Vanderbeck, 2000). If
no single bound will do, the search keeps those columns that lie on one fractional column's side of a bound, and
looks again. At the latest, that column is left alone.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise
from typing import Any

from bnp import Column

MOST_FOUND = 30

KeyBounds = dict[Any, tuple[float, float]]
Support = Sequence[tuple[Column, Any]]
"""Columns of one subproblem, with their LP values."""


def fractional_counts(support: Support, wants_few_bounds: bool, tolerance: float) -> list[tuple[KeyBounds, Any]]:
    """Each with its number of columns. Few bounds suit a pricer that honours them, but need whole amounts."""

    def is_fractional(count: Any) -> bool:
        return bool(abs(count - round(count)) > tolerance)

    if not (fractional := [pair for pair in support if is_fractional(pair[1])]):
        return []
    keys = dict.fromkeys(key for column, _ in support for key in column.amounts)
    if not wants_few_bounds:
        alone = [({key: (column.amounts.get(key, 0),) * 2 for key in keys}, column) for column, _ in fractional]
        counts = [
            (bounds, sum(value for other, value in support if other.amounts == own.amounts)) for bounds, own in alone
        ]
        return [(bounds, count) for bounds, count in counts if bounds and is_fractional(count)][:MOST_FOUND]
    real = {key for column, _ in support for key, amount in column.amounts.items() if not isinstance(amount, int)}
    chosen = min(fractional, key=lambda pair: abs(pair[1] % 1 - 0.5))[0]
    within: KeyBounds = {}
    while splits := list(_splits(support, [key for key in keys if key not in real])):
        found = [
            (_narrowed(within, key, least, math.inf), count) for key, least, count in splits if is_fractional(count)
        ]
        if found:
            return sorted(found, key=lambda pair: abs(pair[1] % 1 - 0.5))[:MOST_FOUND]
        key, least, _ = max(splits, key=lambda split: (chosen.amounts.get(split[0], 0) >= split[1], -split[2]))
        is_above = chosen.amounts.get(key, 0) >= least
        within = _narrowed(within, key, *((least, math.inf) if is_above else (-math.inf, least - 1)))
        support = [pair for pair in support if (pair[0].amounts.get(key, 0) >= least) == is_above]
    count = sum(value for _, value in support)
    return [(within, count)] if within and is_fractional(count) else []


def _splits(support: Support, keys: list[Hashable]) -> Iterator[tuple[Hashable, int, Any]]:
    """Each key and amount that some of the columns reach and others do not, with the number of those that do."""
    for key in keys:
        counts: dict[int, Any] = defaultdict(int)
        for column, value in support:
            counts[column.amounts.get(key, 0)] += value
        amounts, total = sorted(counts, reverse=True), 0
        for amount, below in pairwise(amounts):
            total += counts[amount]
            yield key, (amount + below + 1) // 2, total


def _narrowed(bounds: KeyBounds, key: Hashable, least: float, most: float) -> KeyBounds:
    low, high = bounds.get(key, (-math.inf, math.inf))
    return bounds | {key: (max(low, least), min(high, most))}
