"""The column-generation loop. Under the SCIP host, SCIP turns it, and calls the same `next_columns`."""

from collections.abc import Callable

from bnp.lp.dense import DenseMaster
from bnp.model.columns import Columns, Solution
from bnp.runtime.stats import Stats


def generate_columns(master: DenseMaster, next_columns: Callable[[Solution], Columns], stats: Stats) -> bool:
    """Solve and price until no column comes. False if an LP solve did not finish."""
    while master.solve():
        columns = next_columns(master.solution())
        if not len(columns):
            return True
        stats.counts["columns"] += master.add(columns)
    return False
