"""The column-generation loop. Under the SCIP host, SCIP turns it, and calls the same `next_columns`."""

from collections.abc import Callable, Sized
from typing import ClassVar, Protocol, TypeVar

from bnp.runtime.stats import Stats


class LPSolution(Protocol):
    @property
    def value(self) -> float: ...


ColumnsType = TypeVar("ColumnsType", bound=Sized, contravariant=True)
DualsType = TypeVar("DualsType", bound=LPSolution, covariant=True)


class MasterLP(Protocol[ColumnsType, DualsType]):
    """One node's restricted master, whoever solves it. Each formulation adds what its branching needs."""

    def add(self, columns: ColumnsType, /) -> int:
        """Returns how many of them were new."""

    def solution(self) -> DualsType: ...


class SolvableLP(MasterLP[ColumnsType, DualsType], Protocol):
    """One outside SCIP's tree."""

    solver: ClassVar[str]
    """Its name in the statistics."""

    def solve(self) -> bool:
        """False if the run has stopped, or the solver has failed."""


def generate_columns(
    lp: SolvableLP[ColumnsType, DualsType], next_columns: Callable[[DualsType], ColumnsType], stats: Stats
) -> bool:
    """Solve and price until no column comes. False if an LP solve did not finish."""
    while stats.timed("lp", lp.solver, type(lp).solve, lp):
        columns = next_columns(lp.solution())
        if not len(columns):
            return True
        stats.counts["columns"] += lp.add(columns)
    return False
