"""Prices a subproblem in which columns within some bounds have a price of their own, as `BoundedCount` rows give.

A pricer knows nothing of those prices. One that honours `key_bounds` is asked about *regions* of its columns. At first
there is one region, in which each column is assumed to earn every positive price and no negative one. If its best
column does not, the region is split along the bounds that misled. One that enumerates lists every column that the
positive prices could lift above the threshold.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from bnp.masters.linear.contracts import MasterPricingProblem
from bnp.masters.linear.parts import Column, KeyBounds, is_within
from bnp.model.contracts import PricingResult

ANY_AMOUNT = -math.inf, math.inf

Ask = Callable[[MasterPricingProblem], PricingResult]


def price_by_regions(ask: Ask, problem: MasterPricingProblem) -> PricingResult:
    """`ask` returns a list of columns that keep to the region."""
    found: list[Column] = []
    best = bound = problem.threshold
    regions: list[KeyBounds] = [{}]
    while regions:
        region = regions.pop()
        touched = [(bounds, price) for bounds, price in problem._bounded_prices if _meets(bounds, region)]
        bonus = sum(price for bounds, price in touched if price > 0 or _contains(bounds, region))
        inner = replace(problem, _bounded_prices=(), key_bounds=region, threshold=best - bonus, most_columns=1)
        answer = ask(inner)
        found += answer.columns
        best = max([best, *map(problem.value, answer.columns)])
        limit = math.inf if answer.bound is None else answer.bound + bonus
        top = max(answer.columns, key=inner.value, default=None)
        misled = [
            (bounds, price)
            for bounds, price in touched
            if top is not None and is_within(top, bounds) != (price > 0) and not _contains(bounds, region)
        ]
        if misled and best < limit < math.inf:
            regions += _split(region, max(misled, key=lambda pair: abs(pair[1]))[0])
        else:
            bound = max(bound, limit)
    return PricingResult(found, None if bound == math.inf else max(bound, best))


def without_bounded_prices(problem: MasterPricingProblem) -> MasterPricingProblem:
    """With a lower threshold, which every column exceeds that exceeded the old one."""
    bonus = sum(price for _, price in problem._bounded_prices if price > 0)
    return replace(problem, _bounded_prices=(), threshold=problem.threshold - bonus)


def _split(region: KeyBounds, bounds: KeyBounds) -> Iterator[KeyBounds]:
    """The parts that break each of the bounds in turn, and then the part that keeps all. Amounts are whole."""
    inside = dict(region)
    for key, (least, most) in bounds.items():
        low, high = inside.get(key, ANY_AMOUNT)
        yield from [inside | {key: (low, least - 1)}] * (low < least)
        yield from [inside | {key: (most + 1, high)}] * (most < high)
        inside[key] = max(low, least), min(high, most)
    yield inside


def _meets(bounds: KeyBounds, region: KeyBounds) -> bool:
    pairs = ((sides, region.get(key, ANY_AMOUNT)) for key, sides in bounds.items())
    return all(least <= high and low <= most for (least, most), (low, high) in pairs)


def _contains(bounds: KeyBounds, region: KeyBounds) -> bool:
    pairs = ((sides, region.get(key, ANY_AMOUNT)) for key, sides in bounds.items())
    return all(least <= low and high <= most for (least, most), (low, high) in pairs)
