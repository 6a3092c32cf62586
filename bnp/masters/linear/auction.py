"""Builds a solution from the pricers alone, for a master whose LP is too slow to wait for.

Each key with a demand has a price, which starts from its row's dual. In a sweep, each column of the plan gives back
its keys, and its pricer chooses afresh among those and the keys that nobody has. Then subproblems with room add
columns that are worth their cost. After each sweep the keys that are still wanted get higher prices, until all are met.
"""

import random
from collections.abc import Iterator

import numpy as np

from bnp.kernels.compiler import Integers
from bnp.masters.linear.contracts import MasterNode
from bnp.masters.linear.numbers import LARGEST
from bnp.masters.linear.parts import COUNT, Column, Plan, Row
from bnp.masters.linear.stepwise import Steps, Stepwise

FIRST_EFFORT = 0.5  # a quicker root does not need it, unless it has many rows
MANY_ROWS = 700
SHARE_WITH_MANY_ROWS = 0.8
FIRST_RISE = 0.01  # of a price
GROWTH = 1.5  # of the rise, in each sweep that leaves the key wanted
LARGEST_RISE = 1e4
LAST_SHARE = 0.01  # of the demand
MOST_SWEEPS = 200
LEAST_GAIN = 1e-5  # of the mean price
KEY = 2e-8  # the effort for each key in a call


class Auction(Stepwise):
    """For masters in which each row is on one key. It runs between the root's rounds, until there is a solution."""

    when, share = "round", 0.1
    _failures = 0

    def steps(self, node: MasterNode) -> Steps:
        is_needed = node.incumbent is None and (node.effort > FIRST_EFFORT or len(node.rows) > MANY_ROWS)
        self.share = (SHARE_WITH_MANY_ROWS if len(node.rows) > MANY_ROWS else Auction.share) / 4**self._failures
        is_plain = not any(each.is_blend or each.declares("only_forbids") for each in node.subproblems)
        if not (is_needed and is_plain and all(row.single_key is COUNT or _is_demand(row) for row in node.rows)):
            return
        market, generator = _Market(node), random.Random(node.seed)
        for _ in range(MOST_SWEEPS):
            market.raise_prices()
            yield from market.sweep(generator)
            if not market.wanted.any() or market.is_hopeless:
                break
        self._failures += 1  # unless its solution ends the need for it
        is_solution = all(row.admits(market.plan) for row in node.rows if row.single_key is COUNT)
        yield market.plan if is_solution and market.is_cleared else None


def _is_demand(row: Row) -> bool:
    return row.single_key is not None and row.subproblem is None and row.is_whole and row.right_side >= 0


class _Market:
    def __init__(self, node: MasterNode) -> None:
        self._node = node
        self.plan: Plan = []
        rows = [(row, dual) for row, dual in zip(node.rows, node.duals, strict=True) if row.single_key is not COUNT]
        self._places = {key: place for place, key in enumerate(dict.fromkeys(row.single_key for row, _ in rows))}
        self._keys, self._prices = tuple(self._places), np.zeros(len(self._places))
        self._least, self._most = np.zeros(len(self._keys), np.int64), np.full(len(self._keys), LARGEST)
        for row, dual in rows:
            place = self._places[row.single_key]
            self._prices[place] += dual
            self._least[place] = max(self._least[place], row.lower)
            self._most[place] = min(self._most[place], row.upper)
        self._targets = np.where(self._least > 0, self._least, self._most * (self._most < LARGEST))
        self._rises = np.full(len(self._keys), FIRST_RISE)
        self._totals = np.zeros_like(self._least)
        self._counts = [0] * len(node.subproblems)
        self._most_columns = min([LARGEST, *(row.upper for row in node.rows if _counts_all(row))])
        costs = [abs(column.cost) / max(len(column.amounts), 1) for column in node.known_columns(100)]
        self._usual_price = float(abs(self._prices).sum() / max(len(rows), 1)) or max([*costs, 0]) or 1

    @property
    def wanted(self) -> Integers:
        return np.maximum(self._least - self._totals, 0)

    @property
    def is_cleared(self) -> bool:
        return bool(((self._least <= self._totals) & (self._totals <= self._most)).all())

    @property
    def is_hopeless(self) -> bool:
        """Whether some key has found no taker at any reasonable price."""
        return bool(self._rises.max() > LARGEST_RISE)

    def raise_prices(self) -> None:
        """Dear keys are mostly the hard ones to place, so theirs rise by more."""
        sizes = np.maximum(abs(self._prices) / self._usual_price, 0.1)
        is_wanted = self.wanted > 0
        self._prices += self._rises * self._usual_price * np.minimum(sizes, 3) ** 2 * is_wanted
        self._rises = np.where(is_wanted, self._rises * GROWTH, FIRST_RISE)

    def sweep(self, generator: random.Random) -> Iterator[None]:
        held, self.plan, wanted_before = self.plan, [], self.wanted.sum()
        generator.shuffle(held)
        for column, count in held:
            if not self.wanted.any():
                self.plan.append((column, count))
                continue
            self._book(column, -count)
            self._add(self._best(column.subproblem or 0, self._value(column)) or column)
            yield
        # The last few keys can displace each other for ever, so they get columns of their own, even at a loss.
        takes_loss = wanted_before <= self.wanted.sum() <= LAST_SHARE * self._least.sum()
        subproblems = self._node.subproblems
        for number in generator.sample(range(len(subproblems)), len(subproblems)):
            while subproblems[number].pricers and self._room(number) > 0:
                is_required = self._counts[number] < subproblems[number].at_least
                if not (is_required or self.wanted.any()):
                    break
                found = self._best(number, -np.inf if is_required or takes_loss else 0)
                if found is None or not (is_required or any(self.wanted[place] for place, _ in self._terms(found))):
                    break
                self._add(found)
                yield

    def _best(self, subproblem: int, threshold: float) -> Column | None:
        threshold += LEAST_GAIN * self._usual_price
        self._node.spend(KEY * len(self._keys))
        found = self._node.ask(subproblem, self._keys, self._prices, self._free(), threshold)
        best = max(filter(self._copies, found), key=self._value, default=None)
        return best if best and self._value(best) > threshold else None

    def _free(self) -> Integers:
        return np.maximum(self._targets - self._totals, 0)

    def _terms(self, column: Column) -> list[tuple[int, int]]:
        return [(self._places[key], amount) for key, amount in column.amounts.items() if key in self._places]

    def _value(self, column: Column) -> float:
        """What exceeds a demand earns nothing."""
        free = (
            (place, min(amount, self._targets[place] - self._totals[place])) for place, amount in self._terms(column)
        )
        gain = sum(self._prices[place] * max(amount, 0) for place, amount in free)
        return float(gain - self._node.cost_sign * column.cost)

    def _copies(self, column: Column) -> int:
        """How many are of use, or 0 if even one breaks a row."""
        terms = self._terms(column)
        if any(amount % 1 or not 0 < amount <= self._most[place] - self._totals[place] for place, amount in terms):
            return 0
        return int(max(min(((self._targets[at] - self._totals[at]) // amount for at, amount in terms), default=1), 1))

    def _room(self, subproblem: int) -> float:
        own = self._node.subproblems[subproblem].at_most - self._counts[subproblem]
        return min(own, self._most_columns - sum(self._counts))

    def _add(self, column: Column) -> None:
        count = int(min(self._copies(column), self._room(column.subproblem or 0)))
        self.plan.append((column, count))
        self._book(column, count)

    def _book(self, column: Column, count: int) -> None:
        self._counts[column.subproblem or 0] += count
        for place, amount in self._terms(column):
            self._totals[place] += amount * count


def _counts_all(row: Row) -> bool:
    return row.single_key is COUNT and row.subproblem is None
