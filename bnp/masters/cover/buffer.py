"""Gathers a round's improving columns: the heaviest ones, each once."""

import numpy as np

from bnp.kernels.bits import assign, count_common, weight_of
from bnp.kernels.compiler import BitMatrix, Bitset, Integers, helper, kernel
from bnp.masters.cover.columns import Columns
from bnp.masters.cover.formulation import SCALE

IMPROVING = SCALE + (SCALE >> 29)  # above the LP solvers' dual tolerance
CAPACITY = 1200


class ColumnBuffer:
    """Keeps the heaviest of the improving columns that one pricing round meets."""

    def __init__(self, weights: Integers, in_lp: Columns) -> None:
        """`weights` are by item, and `in_lp` holds at least one column."""
        self.weights = weights
        self.count = 0
        self._items = np.empty((CAPACITY, in_lp.items.shape[1]), np.uint64)
        self._totals = np.empty(CAPACITY, np.int64)
        _, row, self.heaviest = _gather(in_lp.items, weights, 1 << 62, self._items, self._totals, 0, 0)
        self.witness = in_lp.items[row]
        # A set that outweighs every column of the LP is new, so no pricer can repeat itself for ever.
        self.improving = max(IMPROVING, self.heaviest)

    @property
    def columns(self) -> Columns:
        return Columns(self._items[: self.count])

    def add(self, columns: Columns, most: int = CAPACITY) -> int:
        """Look at the columns, keeping at most `most` in all. Returns the weight of the heaviest."""
        self.count, row, heaviest = _gather(
            columns.items, self.weights, self.improving, self._items, self._totals, self.count, most
        )
        if heaviest > self.heaviest:
            self.heaviest, self.witness = heaviest, columns.items[row]
        return heaviest


@helper
def _is_kept(column: Bitset, weight: int, kept: BitMatrix, totals: Integers, count: int) -> bool:
    """A kept superset of the same weight counts too."""
    for row in range(count):
        if totals[row] == weight and count_common(column, kept[row]) == count_common(column, column):
            return True
    return False


@kernel
def _gather(
    columns: BitMatrix, weights: Integers, above: int, kept: BitMatrix, totals: Integers, count: int, most: int
) -> tuple[int, int, int]:
    """Returns the new count, and the position and weight of the heaviest of `columns`."""
    best, heaviest = 0, 0
    for row in range(len(columns)):
        weight = weight_of(columns[row], weights)
        if weight > heaviest:
            best, heaviest = row, weight
        if weight <= above or _is_kept(columns[row], weight, kept, totals, count):
            continue
        place = count
        if count < most:
            count += 1
        else:
            place = 0
            for other in range(count):
                if totals[other] < totals[place]:
                    place = other
            above = totals[place]
        if weight > above:
            assign(kept[place], columns[row])
            totals[place] = weight
    return count, best, heaviest
