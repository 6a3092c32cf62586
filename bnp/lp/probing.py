"""Estimates what a same/differ decision costs, by a few dual simplex steps from a solved LP.

A column that breaks the decision gives way to its best part that does not. A part's reduced cost is
the column's plus the duals that it lost, so the basis stays dual feasible.
"""

import numpy as np

from bnp.kernels.bits import contains, meets, weight_of
from bnp.kernels.compiler import BitMatrix, Bitset, Floats, kernel
from bnp.kernels.packing import empty_rows
from bnp.lp.dual import Etas, run_dual
from bnp.lp.pivoting import Tableau, refresh
from bnp.lp.simplex import CoveringLP

SPARE_COLUMNS = 24  # for the parts of basic columns, which cannot be changed in place
MOST_ETAS = 100  # a longer probe needs an inverse of its own
CHANGED = ("entries", "allowed", "basic", "values", "reduced", "enterable")


class Prober:
    """Keeps a copy of a solved LP, and a second one of all that a trial changes."""

    def __init__(self, program: CoveringLP, room: int) -> None:
        """Only the best `room` columns take part."""
        self._base = base = program.copy()
        base.load(empty_rows(SPARE_COLUMNS, program.size), room)
        refresh(base.tableau, True)
        self._trial = base.tableau._replace(**{name: getattr(base.tableau, name).copy() for name in CHANGED})
        self._etas = Etas.allocate(program.size, MOST_ETAS)
        np.copyto(self._etas.rough_inverse, base.tableau.inverse, "same_kind")

    def rise(self, first: Bitset, second: Bitset, same: bool, pivots: int, target: float) -> tuple[float, int]:
        """How far the objective rises, up to `target`, and the work that this took."""
        base, trial, etas, is_short = self._base, self._trial, self._etas, pivots <= MOST_ETAS
        for name in CHANGED:
            np.copyto(getattr(trial, name), getattr(base.tableau, name))
        if not is_short:
            trial, etas = trial._replace(inverse=trial.inverse.copy()), Etas.allocate(base.size)
        _decide(trial, base.columns, base.tableau.duals, first, second, same)
        done, rise = run_dual(trial, etas, pivots, target, is_short, base.stop)
        return min(rise, target), base.work_of(done) // 2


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
