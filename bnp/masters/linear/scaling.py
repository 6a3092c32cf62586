"""Scales an LP whose numbers differ too much in size for a solver's absolute tolerances.

The costs count as one more row, and the right sides as one more column. Each row and each column in turn is divided by
the geometric mean of its largest and its smallest entry. The factors are powers of two, so they add no rounding error.
"""

from typing import NamedTuple

import numpy as np

from bnp.kernels.compiler import Floats, Integers
from bnp.masters.linear.table import ColumnTable

PASSES = 4


class Scaling(NamedTuple):
    """The scaled LP has the entries row·a·column, the sides row·b·sides, and the costs costs·c·column."""

    rows: Floats
    costs: float
    columns: Floats
    sides: float


def scaling_of(table: ColumnTable, positions: Integers) -> Scaling:
    height, width = len(table.restrictions.rows), len(positions)
    if not table.needs_scaling:
        return Scaling(np.ones(height), table.cost_factor, np.ones(width), 1.0)
    starts, indices, values = table.columns(positions)
    entries = np.concatenate([values, table.costs[positions], table.restrictions.right_sides])
    rows = np.concatenate([indices, np.full(width, height), np.arange(height)])[entries != 0]
    columns = np.concatenate([np.repeat(np.arange(width), np.diff(starts)), np.arange(width), np.full(height, width)])
    columns, sizes = columns[entries != 0], np.log2(abs(entries[entries != 0]))
    column_shifts = np.zeros(width + 1)
    for _ in range(PASSES):
        row_shifts = -_middles(sizes + column_shifts[columns], rows, height + 1)
        column_shifts = -_middles(sizes + row_shifts[rows], columns, width + 1)
    return Scaling(2 ** row_shifts[:-1], 2 ** row_shifts[-1], 2 ** column_shifts[:-1], 2 ** column_shifts[-1])


def _middles(sizes: Floats, owners: Integers, count: int) -> Floats:
    """For each owner, the whole number halfway between its least size and its greatest."""
    least, greatest = np.full(count, 1e4), np.full(count, -1e4)
    np.minimum.at(least, owners, sizes)
    np.maximum.at(greatest, owners, sizes)
    return np.rint((least + greatest) / 2)
