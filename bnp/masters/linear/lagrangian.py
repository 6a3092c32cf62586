"""The lower bound of a linear master, in integers if its data are whole.

Take integer multipliers y of the right signs for the rows, and a scale s. Subproblem k supplies between L and U
columns, and none of them has a value above V. Then, whatever y is,

    s · optimum  ≥  y·b − Σ max(L·V, U·V),

so rounding the duals loses no rigour. With s = 0, a positive right side proves that there is no solution.

If U is infinite, V must not be positive. Raising s by μ lowers V by at least μ times the subproblem's least cost,
which gives Farley's bound. Where that cost is not positive, the LP sees each cost lowered by a *margin*, so that
its duals leave room for their rounding.

With real data, y are the duals as they are, s is 1, and all this is computed in floats.
"""

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bnp.errors import InputError
from bnp.kernels.compiler import Floats, Integers
from bnp.masters.linear.table import ColumnTable
from bnp.masters.linear.values import Values

ROUND_SCALE = 720720  # every number up to 16 divides it, so simple fractions round to themselves
MOST_DOUBLINGS = 7
USUAL_SIZE = 2.0**46  # of a sum of prices, if the scale is above 1
PRECISE_SIZE = 2.0**54  # where the usual one leaves too small a scale
LARGEST_SIZE = 2.0**58
PRECISION = 64  # rounding the duals should move a bound by less than the unit of cost over this
WIDE_SCALE = 1 << 64  # so that a pricer which computes in machine integers fails loudly
LONGEST_DENOMINATOR = 400  # bits
NOISE = 1e-12  # relative, in a float
MARGIN = 2.0**-18

Bound = Fraction | float
"""With whole data, a float only if it is infinite."""


class Point(NamedTuple):
    """A set of duals in the arithmetic of the bound."""

    multipliers: Values
    scale: float
    size: float
    """Neither the prices together nor the value of any known column is larger."""

    @classmethod
    def near(cls, duals: Values, table: ColumnTable, seeks_feasibility: bool = False) -> "Point":
        """The duals are floats, or fractions from the exact LP."""
        rows, is_exact = table.restrictions, duals.dtype == object
        has_wrong_sign = np.where(duals < 0, rows.upper == np.inf, rows.lower == -np.inf)
        duals = np.where(has_wrong_sign | rows.is_count, 0, duals)
        if seeks_feasibility and duals.any():
            duals = duals / abs(duals).max()
        size = float(abs(duals) @ table.row_sizes) + (1 if seeks_feasibility else table.largest_cost or 1)
        if rows.keys.is_real:
            return cls(duals, float(not seeks_feasibility), size)
        if is_exact:
            factor = math.lcm(*(Fraction(dual).denominator for dual in duals))
            factor = factor if factor.bit_length() <= LONGEST_DENOMINATOR else 1 << LONGEST_DENOMINATOR
            factor *= 1 if size * factor < PRECISE_SIZE else WIDE_SCALE
        else:
            factor = _scale_for(size, table)
        if is_exact or factor >= WIDE_SCALE:
            rounded = np.array([round(Fraction(dual) * factor) for dual in duals], object)
        else:
            rounded = np.rint(duals * factor)
        multipliers = rounded if factor >= WIDE_SCALE else rounded.astype(np.int64)
        return cls(multipliers, 0 if seeks_feasibility else factor, int(size * factor))


def _scale_for(size: float, table: ColumnTable) -> int:
    formulation = table.restrictions.formulation
    if not size < LARGEST_SIZE and not formulation.may_widen_prices:
        raise InputError(f"the prices add up to {size:.3g}, which could overflow; use coarser units")
    room = USUAL_SIZE / size
    if formulation.may_widen_prices:
        wanted = PRECISION * (table.restrictions.side_total + table.largest_column) / (formulation.cost_unit or 1e-3)
        if wanted > min(room, ROUND_SCALE << MOST_DOUBLINGS):
            return _round_scale(min(2 * wanted, PRECISE_SIZE / size)) if size < LARGEST_SIZE else WIDE_SCALE
    return _round_scale(min(room, ROUND_SCALE << MOST_DOUBLINGS))


def _round_scale(most: float) -> int:
    doublings = (int(most) // ROUND_SCALE).bit_length() - 1
    return ROUND_SCALE << doublings if doublings >= 0 else max(int(most), 1)


class Reason(NamedTuple):
    """All that a proof needs of one bound."""

    multipliers: Integers
    values: Sequence[float]
    scale: float
    penalty: float
    """The size of the multiplier of each decision that forbids a key."""


@dataclass
class Anchors:
    """What pricers have proven of each subproblem's columns, for the whole search."""

    least_costs: list[float]
    at_most: list[float]
    """The limit on their number, which the rows may imply."""
    margins: Floats
    first_duals: Floats
    """Not proven, but guessed."""


class Lagrangian:
    """The bound above at one point of one node, as a function of the subproblems' values."""

    def __init__(self, point: Point, table: ColumnTable, anchors: Anchors) -> None:
        rows = table.restrictions
        self.point, self.at_least = point, rows.at_least
        self.at_most = list(map(min, rows.at_most, anchors.at_most))
        self._least_costs, self._taken_cost = anchors.least_costs, rows.taken_cost
        self._is_real = rows.keys.is_real
        self._weighted_sides: float = sum(map(operator.mul, point.multipliers.tolist(), rows.right_sides))

    def bound(self, values: Sequence[float]) -> Bound:
        """A value is ∞ for a subproblem with no limit on them, and -∞ for one with no column."""
        if any(map(operator.gt, self.at_least, self.at_most)):
            return math.inf
        return self._bound(*self.best_scale(values)) + self._taken_cost

    def best_scale(self, values: Sequence[float]) -> tuple[Sequence[float], float]:
        """The scale that gives the best bound, and before it the limits on the values at that scale."""
        choices = [(values, self.point.scale)]
        for shift in self._shifts(values):
            lowered = [value - shift * cost for value, cost in zip(values, self._least_costs, strict=True)]
            choices.append((lowered, self.point.scale + shift))
        return max(choices, key=lambda choice: self._bound(*choice)) if len(choices) > 1 else choices[0]

    def surplus(self, values: Sequence[float]) -> float:
        """The right side of the inequality."""
        terms = zip(values, self.at_least, self.at_most, strict=True)
        return self._weighted_sides - sum(_gain(value, least, most) for value, least, most in terms)

    def least_useful_values(self, values: Sequence[float], most_cost: float) -> list[float]:
        """For each subproblem, the value that a column must reach to be in a solution of at most this cost."""
        slack = self.point.scale * (most_cost - self._taken_cost) - self.surplus(values)
        return [
            _gain(value, least, most) - _gain(value, max(least - 1, 0), max(most - 1, 0)) - slack
            for value, least, most in zip(values, self.at_least, self.at_most, strict=True)
        ]

    def slope(self, table: ColumnTable, best: Integers, values: Sequence[float]) -> Floats:
        """A subgradient. Without a limit, a subproblem takes as many copies of its best column as Farley's bound."""
        rows, counts = table.restrictions, np.array(self.at_least, np.float64)
        for subproblem, value in enumerate(values):
            if value > 0 and best[subproblem] >= 0:
                gain = value + self.point.scale * float(table.costs[best[subproblem]])
                copies = max(self._weighted_sides / gain, 1) if gain > 0 else 1
                counts[subproblem] = min(self.at_most[subproblem], max(copies, counts[subproblem]))
        slope = np.array(rows.right_sides, np.float64) - table.activities(best[best >= 0], counts[best >= 0])
        at_zero = self.point.multipliers == 0
        is_blocked = at_zero & np.where(slope < 0, rows.upper == np.inf, rows.lower == -np.inf)
        return np.where(is_blocked | rows.is_count, 0, slope)

    def _shifts(self, values: Sequence[float]) -> set[float]:
        """The μ that leave no positive value: in the unlimited subproblems, and in all whose costs are positive."""
        if min(self._least_costs, default=0) == -math.inf:
            return set()
        terms = zip(values, self._least_costs, self.at_most, strict=True)
        needed = [
            (value / cost * (1 + NOISE) if self._is_real else int(-(-value // cost)), most)
            for value, cost, most in terms
            if 0 < value < math.inf and cost > 0
        ]
        unlimited = [shift for shift, most in needed if most == math.inf]
        return {max(unlimited, default=0), max((shift for shift, _ in needed), default=0)} - {0}

    def _bound(self, values: Sequence[float], scale: float) -> Bound:
        surplus = self.surplus(values)
        if scale == 0 or surplus in (-math.inf, math.inf):
            least = 10 * NOISE * self.point.size if self._is_real else 0
            return math.inf if surplus > least else -math.inf
        return surplus / scale if self._is_real else Fraction(int(surplus), int(scale))


def _gain(value: float, least: float, most: float) -> float:
    """max(L·V, U·V), where 0·∞ is 0."""
    count = most if value > 0 else least
    return count * value if count else 0
