"""The columns that one visit to a node knows, with their coefficients in that node's rows."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from bnp.errors import InputError
from bnp.kernels.compiler import Floats, Integers, Mask
from bnp.kernels.matrices import Sparse
from bnp.kernels.sparse import Packed, add_columns, find_best, integer_values, reduced_costs
from bnp.masters.linear.keys import Entry, pack
from bnp.masters.linear.restrictions import Restrictions, coefficients_of

LARGEST_COLUMN = 2.0**46  # for the sum of the sizes of its coefficients


class ColumnTable:
    """A column table only grows, so a position names a column. An LP has some of them, and the rest are the pool."""

    def __init__(self, restrictions: Restrictions, margins: Floats) -> None:
        """`margins` are by subproblem. See `Anchors`."""
        self.restrictions, self._margins = restrictions, margins
        self.entries: list[Entry] = []
        self.positions: dict[bytes, int] = {}
        self.subproblems, self.costs, self.lp_costs = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
        self.matrix = Sparse(np.zeros(1, np.int64), np.empty(0, np.int64), np.empty(0, np.int64))
        self.largest_cost = self.largest_column = 1.0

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
        return list(compress(new, (~allowed).tolist()))

    def append(self, entries: list[Entry], packed: Packed) -> None:
        matrix, size = coefficients_of(packed, self.restrictions.index)
        if size > LARGEST_COLUMN:
            raise InputError(f"a column's amounts times their coefficients come to {size:.3g}, which could overflow")
        if self.restrictions.limits:
            matrix.values[:] = np.minimum(matrix.values, self.restrictions.caps[matrix.indices])
        subproblems, costs = packed.pairs[packed.starts[:-1]].T
        margins = self._margins[subproblems] * (matrix.starts[1:] > matrix.starts[:-1])
        self.positions.update((entry.packed, position) for position, entry in enumerate(entries, len(self.entries)))
        self.entries += entries
        self.subproblems, self.costs = (
            np.concatenate([self.subproblems, subproblems]),
            np.concatenate([self.costs, costs]),
        )
        self.lp_costs = np.concatenate([self.lp_costs, costs - margins])
        shifted = matrix._replace(starts=matrix.starts[1:] + self.matrix.starts[-1])
        self.matrix = Sparse(*map(np.concatenate, zip(self.matrix, shifted, strict=True)))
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

    def values(self, multipliers: Integers, scale: int) -> Integers:
        values = np.empty(len(self), np.int64)
        integer_values(self.matrix, self.costs, multipliers, scale, values)
        return values

    def best(self, values: Integers) -> Integers:
        """For each subproblem, the position of its most valuable column, or -1."""
        best = np.full(len(self._margins), -1, np.int64)
        find_best(values, self.subproblems, best)
        return best

    def reduced_costs(self, duals: Floats, cost_weight: float = 1) -> Floats:
        reduced = np.empty(len(self))
        reduced_costs(self.matrix, self.lp_costs, duals, cost_weight, reduced)
        return reduced

    def activities(self, positions: Integers, values: Floats) -> Floats:
        """Each row's sum, if the columns at these positions have these values."""
        sums = np.zeros(len(self.restrictions.rows))
        add_columns(self.matrix, positions, values, sums)
        return sums

    def terms(self, positions: Integers) -> Iterator[tuple[float, list[int], list[int]]]:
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
