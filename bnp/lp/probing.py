"""Estimates what a same/differ decision costs, by a few dual simplex steps from a solved LP.

A column that breaks the decision gives way to its best part that does not. A part's reduced cost is
the column's plus the duals that it lost, so the basis stays dual feasible.
"""

import numpy as np

from bnp.kernels.bits import contains, meets, weight_of
from bnp.kernels.compiler import BitMatrix, Bitset, Floats, kernel
from bnp.kernels.packing import empty_rows
from bnp.lp.pivoting import Tableau, refresh, run_dual
from bnp.lp.simplex import CoveringLP

SPARE_COLUMNS = 24  # for the parts of basic columns, which cannot be changed in place


class Prober:
    """A prober keeps two copies of a solved LP: one to try a decision on, and one to restore it from."""

    def __init__(self, program: CoveringLP, room: int) -> None:
        """Only the best `room` columns take part."""
        self._base, self._trial = program.copy(), program.copy()
        for each in (self._base, self._trial):
            each.load(empty_rows(SPARE_COLUMNS, program.size), room)
        refresh(self._base.tableau, True)

    def rise(self, first: Bitset, second: Bitset, same: bool, pivots: int, target: float) -> tuple[float, int]:
        """How far the objective rises, up to `target`, and the work that this took."""
        base, trial = self._base, self._trial
        for name in ("entries", "allowed", "basic", "inverse", "values", "reduced", "enterable"):
            np.copyto(getattr(trial.tableau, name), getattr(base.tableau, name))
        _decide(trial.tableau, base.columns, base.tableau.duals, first, second, same)
        done, rise = run_dual(trial.tableau, pivots, target, trial.stop)
        return min(rise, target), trial.work_of(done)


@kernel
def _decide(tableau: Tableau, columns: BitMatrix, duals: Floats, first: Bitset, second: Bitset, same: bool) -> None:
    size, spare = len(tableau.basic), len(columns) - SPARE_COLUMNS
    first_dual, second_dual = weight_of(first, duals), weight_of(second, duals)
    for column in range(len(columns) - SPARE_COLUMNS):
        has_first, has_second = meets(columns[column], first), meets(columns[column], second)
        if not (has_first != has_second if same else has_first and has_second) or not tableau.allowed[size + column]:
            continue
        drops_first = has_first and (same or first_dual < second_dual)
        part = column
        if not tableau.enterable[size + column]:
            tableau.allowed[size + column] = 0.0
            if spare == len(columns):
                continue
            part, spare = spare, spare + 1
        for entry in range(tableau.entries.shape[1]):
            row = tableau.entries[column, entry]
            is_dropped = row < size and contains(first if drops_first else second, row)
            tableau.entries[part, entry] = size if is_dropped else row
        tableau.reduced[size + part] = tableau.reduced[size + column] + (first_dual if drops_first else second_dual)
