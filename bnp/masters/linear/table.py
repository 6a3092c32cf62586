"""The columns that one visit to a node knows, with their coefficients in that node's rows."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import compress

import numpy as np

from bnp.errors import InputError
from bnp.kernels.compiler import Floats, Integers, Mask
from bnp.kernels.matrices import Sparse
from bnp.kernels.sparse import Packed, add_columns, find_best, reduced_costs
from bnp.masters.linear.inspection import Inspection
from bnp.masters.linear.keys import Entry, pack
from bnp.masters.linear.restrictions import Restrictions, coefficients_of
from bnp.masters.linear.values import LARGEST_COLUMN, Values, values_of

USUAL_COLUMN = 1e5  # the sum of the sizes of its coefficients, in an LP that needs no scaling
USUAL_COEFFICIENT = 1e-3  # the least
USUAL_SIDES = 1e-3, 1e8
USUAL_COSTS = 2.0**-3, 2.0**14  # for their median


class ColumnTable:
    """A column table only grows, so a position names a column. An LP has some of them, and the rest are the pool."""

    def __init__(self, restrictions: Restrictions, margins: Floats) -> None:
        """`margins` are by subproblem. See `Anchors`."""
        self.restrictions, self._margins = restrictions, margins
        self.entries: list[Entry] = []
        self.positions: dict[bytes, int] = {}
        self.subproblems, self.costs, self.lp_costs = np.empty(0, np.int64), np.empty(0), np.empty(0)
        self.matrix = Sparse(np.zeros(1, np.int64), np.empty(0, np.int64), np.empty(0))
        self.largest_cost, self.largest_column = 0.0, 1.0
        self.row_sizes = restrictions.row_sizes.copy()
        """For each row, the sum of its coefficients' sizes, or one column's coefficient if that is larger."""
        sides = [abs(side) for side in restrictions.right_sides if side]
        self.needs_scaling = not USUAL_SIDES[0] <= min(sides, default=1) <= max(sides, default=1) <= USUAL_SIDES[1]
        """Whether its rows have numbers that an LP solver's absolute tolerances do not suit."""

    @property
    def cost_factor(self) -> float:
        """A power of two that brings the typical cost to a size which those tolerances suit."""
        if self.largest_cost <= USUAL_COSTS[1] and not self.restrictions.keys.is_real:
            return 1.0
        sizes = abs(self.costs[self.costs != 0])
        typical = float(np.partition(sizes, len(sizes) // 2)[len(sizes) // 2]) if len(sizes) else 1.0
        return 1.0 if USUAL_COSTS[0] <= typical <= USUAL_COSTS[1] else 2.0 ** -round(math.log2(typical / 64))

    @cached_property
    def inspections(self) -> dict[int, Inspection]:
        """By subproblem, for those whose columns are listed."""
        return {number: Inspection(each, self.restrictions) for number, each in self.restrictions.listings.items()}

    def __len__(self) -> int:
        return len(self.entries)

    def add(self, entries: Sequence[Entry]) -> list[Entry]:
        """Take the new ones that the node allows. Returns those that it forbids."""
        new = list({entry.packed: entry for entry in entries if entry.packed not in self.positions}.values())
        if not new:
            return []
        allowed = self.restrictions.allows(packed := pack(new))
        if self.restrictions.limits:
            allowed &= self._fit(packed)
        if allowed.all():
            self.append(new, packed)
            return []
        kept = list(compress(new, allowed.tolist()))
        self.append(kept, pack(kept))
        forbidden = list(compress(new, (~allowed).tolist()))
        self.largest_cost = max(self.largest_cost, *(abs(float(entry.column.cost)) for entry in forbidden))
        return forbidden

    def append(self, entries: list[Entry], packed: Packed) -> None:
        matrix, size = coefficients_of(packed, self.restrictions.index)
        if size > LARGEST_COLUMN and not self.restrictions.keys.is_real:
            raise InputError(f"a column's amounts times their coefficients come to {size:.3g}, which could overflow")
        if self.restrictions.limits:
            matrix.values[:] = np.minimum(matrix.values, self.restrictions.caps[matrix.indices])
        owners, costs = packed.pairs[packed.starts[:-1]].T
        subproblems, sizes = owners.astype(np.int64), abs(matrix.values)
        np.maximum.at(self.row_sizes, matrix.indices, sizes)
        self.needs_scaling |= size > USUAL_COLUMN or bool(sizes.min(initial=1) < USUAL_COEFFICIENT)
        margins = self._margins[subproblems] * (matrix.starts[1:] > matrix.starts[:-1])
        self.positions.update((entry.packed, position) for position, entry in enumerate(entries, len(self.entries)))
        self.entries += entries
        self.subproblems, self.costs = (
            np.concatenate([self.subproblems, subproblems]),
            np.concatenate([self.costs, costs]),
        )
        self.lp_costs = np.concatenate([self.lp_costs, costs - margins])
        shifted = matrix._replace(starts=matrix.starts[1:] + self.matrix.starts[-1])
        self.matrix = Sparse._make(map(np.concatenate, zip(self.matrix, shifted, strict=True)))
        self.largest_cost = max(self.largest_cost, float(abs(costs).max(initial=0)))
        self.largest_column = max(self.largest_column, size)

    def _fit(self, packed: Packed) -> Mask:
        """Whether each column stays within the limits that are ceilings. Beyond a demand, it merely counts for less."""
        rows = self.restrictions
        starts, indices, values = coefficients_of(packed, rows.index)[0]
        excesses = np.append(0, np.cumsum((values > rows.caps[indices]) & (rows.upper[indices] < np.inf)))
        return np.asarray(np.diff(excesses[starts]) == 0)

    def under(self, restrictions: Restrictions) -> "ColumnTable":
        """The same columns at the same positions, in other rows."""
        table = ColumnTable(restrictions, self._margins)
        table.append(self.entries, pack(self.entries))
        return table

    def values(self, multipliers: Values, scale: float) -> Values:
        """In the arithmetic of the multipliers."""
        return values_of(self.matrix, self.costs, multipliers, scale)

    def gross_values(self, multipliers: Floats, scale: float) -> Floats:
        """The sums of the sizes of the values' terms, by which to judge their rounding errors."""
        matrix, sums = self.matrix._replace(values=abs(self.matrix.values)), np.empty(len(self))
        reduced_costs(matrix, abs(self.costs), -abs(multipliers), scale, sums)
        return sums

    def best(self, values: Values) -> Integers:
        """For each subproblem, the position of its most valuable column, or -1."""
        best = np.full(len(self._margins), -1, np.int64)
        ranks = values if values.dtype == np.int64 else np.unique(values, return_inverse=True)[1]
        find_best(ranks, self.subproblems, best)
        return best

    def reduced_costs(self, duals: Floats, cost_weight: float = 1) -> Floats:
        reduced = np.empty(len(self))
        reduced_costs(self.matrix, self.lp_costs, duals, cost_weight, reduced)
        return reduced

    def exact_lp_cost(self, position: int) -> Fraction:
        """A float would lose the margin of a large cost."""
        is_empty = self.matrix.starts[position] == self.matrix.starts[position + 1]
        return int(self.costs[position]) - Fraction(0 if is_empty else self._margins[self.subproblems[position]])

    def exact_reduced_costs(self, duals: Values, is_ray: bool) -> Floats:
        """From fractions, so that the signs are right."""
        costs = [0 if is_ray else self.exact_lp_cost(position) for position in range(len(self))]
        return (np.array(costs, object) - self.values(duals, 0)).astype(float)

    def activities(self, positions: Integers, values: Floats) -> Floats:
        """Each row's sum, if the columns at these positions have these values."""
        sums = np.zeros(len(self.restrictions.rows))
        add_columns(self.matrix, positions, values, sums)
        return sums

    def terms(self, positions: Integers) -> Iterator[tuple[float, list[int], list[float]]]:
        """Each column's cost in the LP, its rows and its coefficients."""
        starts, rows, coefficients = self.matrix
        spans = map(slice, starts[positions].tolist(), starts[positions + 1].tolist())
        for cost, span in zip(self.lp_costs[positions].tolist(), spans, strict=True):
            yield cost, rows[span].tolist(), coefficients[span].tolist()

    def columns(self, positions: Integers) -> Sparse:
        starts, rows, coefficients = self.matrix
        lengths = starts[positions + 1] - starts[positions]
        ends = np.cumsum(lengths)
        places = np.repeat(starts[positions] - ends + lengths, lengths) + np.arange(lengths.sum())
        return Sparse(np.concatenate([[0], ends]), rows[places], coefficients[places])
