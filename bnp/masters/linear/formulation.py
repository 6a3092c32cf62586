"""A linear master, and its bounds."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

from bnp.masters.linear.keys import Keys
from bnp.masters.linear.numbers import FEASIBILITY, common_unit
from bnp.masters.linear.parts import COUNT, Column, Plan, Row
from bnp.model.bounds import Bounds
from bnp.model.plugins import Plugin

OPTIMALITY = 9e-7  # with real data, the relative gap that counts as none
WHOLENESS = 1e-5  # how far the total of an integer key may be from a whole number


@dataclass(frozen=True)
class Source:
    """A subproblem that is ready to run. It has a chain of pricers, or else one fixed column."""

    pricers: Sequence[Plugin]
    column: Column | None
    at_least: float
    at_most: float
    """Infinite if there is no limit."""
    integer_keys: Collection[Hashable] | None = None
    """None if its columns have whole counts. Otherwise they blend, and the totals of these keys are whole."""

    @property
    def is_blend(self) -> bool:
        return self.integer_keys is not None

    def declares(self, capability: str) -> bool:
        """Whether its last pricer does."""
        return bool(self.pricers) and self.pricers[-1].declares(capability)

    @property
    def pricer(self) -> Any:
        """Its last pricer, as it was given. None for a fixed column."""
        return self.pricers[-1].source if self.pricers else None

    def offers(self, name: str) -> bool:
        """Whether its last pricer has this attribute. One that it inherits may be wrong for a `price` of its own."""
        lineage = self.pricer.__mro__ if isinstance(self.pricer, type) else (self.pricer, *type(self.pricer).__mro__)
        spaces = (getattr(each, "__dict__", {}) for each in lineage)
        return name in next((space for space in spaces if name in space or "price" in space), {})

    @property
    def can_list(self) -> bool:
        """Whether all its columns within a gap may take the place of its pricers."""
        return self.declares("enumeration") and self.offers("enumerate") and not self.is_blend

    @property
    def can_bound_keys(self) -> bool:
        """Whether it can price a `BoundedCount`."""
        return self.declares("key_bounds") or self.declares("enumeration")

    @property
    def alternatives(self) -> Sequence[Collection[Hashable]]:
        return getattr(self.pricer, "alternatives", ())

    def cost_unit(self, is_real: bool) -> float:
        """Its columns add a multiple of this to the cost: 0 if they may add anything, and ∞ if they add nothing."""
        if self.column is not None:
            unit = common_unit([self.column.cost])
        else:
            stated = stated_cost_unit(self.pricers[-1])
            unit = int(not is_real) if stated is None else stated
        return 0 if self.is_blend and unit < math.inf else unit


def stated_cost_unit(pricer: Plugin) -> float | None:
    """A subclass may have changed the costs, so it inherits no unit."""
    owner = pricer.build()
    is_stated = "cost_unit" in vars(type(owner)) or "cost_unit" in getattr(owner, "__dict__", ())
    return owner.cost_unit if is_stated else None


@dataclass(frozen=True, eq=False)
class LinearFormulation:
    """Asks for the cheapest columns that satisfy its rows and counts. If the user maximises, costs are negated."""

    rows: Sequence[Row]
    sources: Sequence[Source]
    keys: Keys = field(default_factory=Keys)
    covered_keys: dict[Hashable, Row] | None = None
    """If the subsets of a column are columns too: the keys that are wanted just once, though their rows say >= 1."""
    may_widen_prices: bool = True
    """Whether prices may grow past their usual size, where that is too coarse. A certificate has no room for that."""

    @cached_property
    def all_rows(self) -> list[Row]:
        """The user's rows, and then those that count each subproblem's columns."""
        rows = list(self.rows)
        for number, source in enumerate(self.sources):
            if source.at_least == source.at_most:
                rows.append(Row({COUNT: 1}, "==", source.at_least, number))
                continue
            if source.at_least:
                rows.append(Row({COUNT: 1}, ">=", source.at_least, number))
            if source.at_most < math.inf:
                rows.append(Row({COUNT: 1}, "<=", source.at_most, number))
        return rows

    @cached_property
    def unit_keys(self) -> dict[Hashable, Row]:
        """The keys that no solution has more than once, each with the row that says so."""
        if self.covered_keys is not None:
            return self.covered_keys
        rows = [row for row in self.rows if row.subproblem is None and row.upper == 1]
        units = {row.single_key: row for row in rows if self.has_whole_total(row.single_key)}
        units = {key: row for key, row in units.items() if key not in (None, COUNT)}
        self.keys.trust(units)
        return units

    def has_whole_total(self, key: Hashable, subproblem: int | None = None) -> bool:
        """In every solution, over one subproblem's columns or over all."""
        if subproblem is not None and (integer_keys := self.sources[subproblem].integer_keys) is not None:
            return key in integer_keys
        blends = () if subproblem is not None else self._blends
        return key not in self.keys.real_keys and all(
            key in (each.integer_keys or ()) or (each.column and key is not COUNT and key not in each.column.amounts)
            for each in blends
        )

    @cached_property
    def rules_out_repeats(self) -> bool:
        """Whether a column with two of a unit key is in no solution: no blend dilutes it, and no column offsets it.

        A negative amount that has not shown yet might never show once such columns are gone, so pricers must vouch.
        """
        priced = [source for source in self.sources if source.pricers]
        vouch = all(
            source.offers("has_negative_amounts") and not source.pricer.has_negative_amounts for source in priced
        )
        return vouch and not any(source.is_blend for source in priced)

    @cached_property
    def _blends(self) -> list[Source]:
        """Those with pricers first, since they mostly settle the question."""
        return sorted((source for source in self.sources if source.is_blend), key=lambda source: not source.pricers)

    @cached_property
    def cost_unit(self) -> float:
        """Every solution costs a multiple of this, unless it is 0."""
        units = [source.cost_unit(self.keys.is_real) for source in self.sources]
        return 0 if 0 in units else common_unit([unit for unit in units if unit < math.inf] or [1])

    @cached_property
    def tightened_sides(self) -> dict[Row, float]:
        """With whole data, an inequality's side moves to the next sum that the columns can reach."""
        rows = [row for row in self.rows if row.sense != "==" and not self.keys.is_real]
        excesses = {row: (unit, row.right_side % unit) for row in rows if 1 < (unit := self._unit_of(row)) < math.inf}
        return {
            row: row.right_side - excess + unit * (row.sense == ">=")
            for row, (unit, excess) in excesses.items()
            if excess
        }

    @cached_property
    def row_counts(self) -> Counter[Hashable]:
        """In how many rows each key is."""
        return Counter(key for row in self.rows for key in row.coefficients)

    @cached_property
    def once_rows(self) -> dict[int, Row]:
        """For each priced subproblem of at most one column, the row that asks for that column."""
        numbers = (number for number, source in enumerate(self.sources) if source.pricers and source.at_most == 1)
        return {number: Row({COUNT: 1}, "==", 1, number) for number in numbers}

    @cached_property
    def can_narrow(self) -> bool:
        """Whether some exact pricer names its useless keys, or lists its useful columns."""
        return any(source.offers("useless_keys") or source.can_list for source in self.sources)

    def has_impossible_row(self) -> bool:
        """Such as 4a + 4b = 37, on which branching could go on for ever."""
        for row in self.rows:
            if row.sense == "==" and 0 < (unit := self._unit_of(row)) < math.inf:
                nearest = round(Fraction(row.right_side) / Fraction(unit)) * unit
                if not row.holds_for([float(nearest) if self.keys.is_real else nearest]):
                    return True
        return False

    def _unit_of(self, row: Row) -> float:
        """Its sum is a multiple of this, unless that is 0."""
        if not all(map(self.has_whole_total, row.coefficients)):
            return 0
        columns = [source.column for source in self.sources if source.column]
        is_priced = len(columns) < len(self.sources)
        return common_unit(row.coefficients.values() if is_priced else map(row.coefficient, columns))

    def declares(self, capability: str) -> bool:
        """Whether every subproblem's exact pricer does."""
        return all(source.declares(capability) for source in self.sources if source.pricers)

    def with_own_columns(self, plan: Plan) -> Plan:
        """A worker returns copies of the fixed columns, whose data the user may know by its identity."""
        return [(self.sources[column.subproblem or 0].column or column, count) for column, count in plan]

    def cost_of(self, plan: Plan) -> float:
        return self.keys.sign * sum(column.cost * count for column, count in plan)

    def flaw(self, plan: Plan) -> str | None:
        """Why it is no solution. This checks in Python's own numbers, on the user's keys."""
        totals: dict[tuple[int | None, Hashable], float] = defaultdict(int)
        for column, count in plan:
            for key, amount in (*column.amounts.items(), (COUNT, 1)):
                totals[None, key] += amount * count
                totals[column.subproblem, key] += amount * count
        for row in self.all_rows:
            terms = [
                coefficient * totals.get((row.subproblem, key), 0) for key, coefficient in row.coefficients.items()
            ]
            # Amounts may cancel within a key's total, so the tolerance goes by the columns' own terms too.
            if not (row.holds_for(terms) or (self.keys.is_real and row.admits(plan))):
                return f"breaks {row!r}"
        for (subproblem, key), total in totals.items():
            is_named = subproblem is not None and key in (self.sources[subproblem].integer_keys or ())
            if is_named and abs(total - round(total)) > WHOLENESS:
                return f"has the total {total} of the integer key {key!r}"
        return None


class MasterBounds(Bounds[Plan]):
    """A plan is a solution if it satisfies every row. With real data, bounds that nearly meet count as equal."""

    def __init__(self, formulation: LinearFormulation) -> None:
        super().__init__()
        self._formulation, self.unit = formulation, formulation.cost_unit

    @property
    def wanted(self) -> float:
        """The cutoff of heuristics, which heeds no guessed limit."""
        return self.cutoff if self.is_partial else self.upper - self.slack

    def highest_below(self, cutoff: float) -> float:
        """The most that a solution below it can cost."""
        return cutoff - self.unit + 2 * self.slack if self.unit else cutoff

    def rounded_up(self, bound: Fraction | float) -> float:
        """To the next cost that a solution can have."""
        if not self.unit or bound in (-math.inf, math.inf):
            return float(bound)
        if not self._formulation.keys.is_real:
            return -(-bound // self.unit) * self.unit
        error = FEASIBILITY * max(abs(float(bound)), self.unit)
        return max(math.ceil((bound - error) / self.unit) * self.unit, float(bound))

    def _if_better(self, candidate: Plan) -> tuple[Plan, float] | None:
        cost = self._formulation.cost_of(candidate)
        return None if cost >= self.upper or self._formulation.flaw(candidate) else (candidate, cost)

    def _refutes_bound(self, cost: float) -> bool:
        """With real data, a solution that uses the rows' tolerance may cost a little less."""
        keys = self._formulation.keys
        return cost + keys.is_real * FEASIBILITY * (100 * abs(cost) + keys.largest_cost) < self.lower

    def _slack_of(self, solution: Plan, cost: float) -> float:
        """Where the costs add up to about 0, it goes by their sizes."""
        if not (keys := self._formulation.keys).is_real:
            return 0
        gross = sum(abs(column.cost * count) for column, count in solution)
        return max(
            OPTIMALITY * abs(cost),
            1e-9 * (self.unit + min(keys.least_cost, keys.largest_cost)),
            1e-14 * (gross + keys.largest_cost),
        )
