"""A linear master, and its bounds."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from bnp.masters.linear.keys import Keys
from bnp.masters.linear.parts import COUNT, Column, Plan, Row
from bnp.model.bounds import Bounds
from bnp.model.plugins import Plugin


@dataclass(frozen=True)
class Source:
    """A subproblem that is ready to run. It has a chain of pricers, or else one fixed column."""

    pricers: Sequence[Plugin]
    column: Column | None
    at_least: int
    at_most: float
    """Infinite if there is no limit."""


@dataclass(frozen=True, eq=False)
class LinearFormulation:
    """Asks for the cheapest whole numbers of columns that satisfy its rows and counts."""

    rows: Sequence[Row]
    sources: Sequence[Source]
    keys: Keys = field(default_factory=Keys)
    covered_keys: dict[Hashable, Row] | None = None
    """If the subsets of a column are columns too: the keys that are wanted just once, though their rows say >= 1."""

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
                rows.append(Row({COUNT: 1}, "<=", int(source.at_most), number))
        return rows

    @cached_property
    def unit_keys(self) -> dict[Hashable, Row]:
        """The keys that no solution has more than once, each with the row that says so."""
        if self.covered_keys is not None:
            return self.covered_keys
        rows = [row for row in self.rows if row.subproblem is None and row.upper == 1]
        return {row.single_key: row for row in rows if row.single_key not in (None, COUNT)}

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
    def can_fix_keys(self) -> bool:
        """Whether some exact pricer names its useless keys."""
        return any(hasattr(source.pricers[-1].source, "useless_keys") for source in self.sources if source.pricers)

    @property
    def has_impossible_row(self) -> bool:
        """Such as 4a + 4b = 37, on which branching could go on for ever."""
        equations = (row for row in self.rows if row.sense == "==" and row.coefficients)
        return any(row.right_side % math.gcd(*row.coefficients.values()) for row in equations)

    def declares(self, capability: str) -> bool:
        """Whether every subproblem's exact pricer does."""
        return all(source.pricers[-1].declares(capability) for source in self.sources if source.pricers)

    def with_own_columns(self, plan: Plan) -> Plan:
        """A worker returns copies of the fixed columns, whose data the user may know by its identity."""
        return [(self.sources[column.subproblem or 0].column or column, count) for column, count in plan]

    def broken_row(self, plan: Plan) -> Row | None:
        """Checks a solution in Python's own integers, on the user's keys."""
        totals: Counter[tuple[int | None, Hashable]] = Counter()
        for column, count in plan:
            for key, amount in (*column.amounts.items(), (COUNT, 1)):
                totals[None, key] += amount * count
                totals[column.subproblem, key] += amount * count
        for row in self.all_rows:
            total = sum(coefficient * totals[row.subproblem, key] for key, coefficient in row.coefficients.items())
            if not row.lower <= total <= row.upper:
                return row
        return None


class MasterBounds(Bounds[Plan]):
    """A plan is a solution if it satisfies every row."""

    def __init__(self, formulation: LinearFormulation) -> None:
        super().__init__()
        self._formulation = formulation

    def _if_better(self, candidate: Plan) -> tuple[Plan, int] | None:
        cost = sum(column.cost * count for column, count in candidate)
        return None if cost >= self.upper or self._formulation.broken_row(candidate) else (candidate, cost)
