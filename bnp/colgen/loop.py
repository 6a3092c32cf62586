"""The column-generation loop. Under the SCIP host, SCIP turns it, and calls the same `next_columns`."""

from collections.abc import Callable, Sized
from typing import Any, Protocol

from bnp.runtime.stats import Stats


class Solvable(Protocol):
    """A solvable master is a restricted master outside SCIP's tree."""

    def solve(self) -> bool: ...

    def solution(self) -> Any: ...

    def add(self, columns: Any) -> int: ...


def generate_columns(master: Solvable, next_columns: Callable[[Any], Sized], stats: Stats) -> bool:
    """Solve and price until no column comes. False if an LP solve did not finish."""
    while master.solve():
        columns = next_columns(master.solution())
        if not len(columns):
            return True
        stats.counts["columns"] += master.add(columns)
    return False
