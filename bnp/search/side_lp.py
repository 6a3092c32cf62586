"""A node's LP in bnp's own simplex solver, started from the parent's basis and kept small."""

from collections.abc import Callable
from typing import Self

import numpy as np

from bnp.kernels.compiler import BitMatrix
from bnp.kernels.packing import empty_rows, unpack
from bnp.run import Run
from bnp.search.columns import restrict, violating
from bnp.search.floors import Floors
from bnp.search.problem import GroupDecision, Solution
from bnp.simplex.probing import Prober
from bnp.simplex.program import CoveringLP

MOST_ROWS = 1500  # the inverse has rows² entries, and every pivot touches them all
SHELVE_ABOVE = 350  # rows; a waiting node keeps a larger inverse only until its first child has it
NONBASIC_PER_ROW = 1.5
PROBED_PER_ROW = 2


class SideLP:
    def __init__(self, program: CoveringLP, nonbasic: BitMatrix, floors: Floors, run: Run) -> None:
        self.program = program
        self.floors = floors
        self.run = run
        self.dropped = empty_rows(0, program.size)
        """Columns that left the LP since the caller last emptied this."""
        self._incoming = nonbasic
        self._solution: Solution
        self._prober: Prober | None = None

    @classmethod
    def fresh(cls, size: int, columns: BitMatrix, floors: Floors, run: Run) -> Self:
        return cls(CoveringLP(size, run.limits.flag), columns, floors, run)

    def decided(self, step: GroupDecision) -> "SideLP":
        """The LP after a decision on two groups. A column that breaks it gives way to its parts."""
        program, (decision, first, second) = self.program.copy(), step
        kept, parts = restrict(self._nonbasic(), first, second, decision.same)
        basic = program.basic_columns()
        basic = basic[program.allowed[basic]]
        broken = basic[violating(program.columns[basic], (decision,))]
        program.allowed[broken] = False
        parts = np.concatenate([parts, restrict(program.columns[broken], first, second, decision.same)[1]])
        return SideLP(program, np.concatenate([kept, self.floors.passing(parts)]), self.floors, self.run)

    def without(self, items: list[int]) -> "SideLP":
        """The LP that need not cover these items."""
        program = self.program.copy()
        program.demand[items] = 0
        return SideLP(program, self._nonbasic(), self.floors, self.run)

    def set_floors(self, floors: Floors) -> None:
        if floors is not self.floors:
            self.floors = floors
            self._incoming = floors.passing(self._nonbasic())
            self._solve()

    def uncovered(self) -> list[int]:
        """The items that make the LP infeasible. `add` must cover them before `optimize`."""
        basic = self.program.basic_columns()
        columns = np.concatenate([self.program.columns[basic[self.program.allowed[basic]]], self._incoming])
        return [item for item in unpack(~np.bitwise_or.reduce(columns)) if item < self.program.size]

    def add(self, columns: BitMatrix) -> None:
        self._incoming = np.concatenate([self._incoming, columns])

    def optimize(self, next_columns: Callable[[Solution], BitMatrix]) -> bool:
        """Generate columns until `next_columns` has none. False if an LP solve did not finish."""
        while self._solve():
            columns = next_columns(self._solution)
            if not len(columns):
                return True
            self.run.columns += len(columns)
            self._incoming = np.concatenate([self._shed_columns(), columns])
        return False

    def solution(self) -> Solution:
        return self._solution

    def probe(self, step: GroupDecision, pivots: int, enough: float) -> float:
        if self._prober is None:
            self._prober = Prober(self.program, self._ranked_nonbasic()[: int(PROBED_PER_ROW * self.program.size)])
        value = self._solution.value
        rise, work = self._prober.rise(step.first, step.second, step.decision.same, pivots, max(enough - value, 0))
        self.run.work += work
        return value + rise

    def hand_down(self, step: GroupDecision) -> "SideLP":
        child, self._prober = self.decided(step), None
        if self.program.size > SHELVE_ABOVE:
            self.program.shelve()
        return child

    def _solve(self) -> bool:
        program = self.program
        program.load(self._incoming)
        solved = program.solve()
        self.run.work += program.work
        program.work = 0
        values = program.values()[program.allowed]
        self._solution = Solution(float(values.sum()), program.duals(), program.columns[program.allowed], values)
        return solved

    def _nonbasic(self) -> BitMatrix:
        return self.program.columns[self.program.nonbasic_columns()]

    def _ranked_nonbasic(self) -> BitMatrix:
        """By rising reduced cost."""
        nonbasic = self.program.nonbasic_columns()
        return self.program.columns[nonbasic[np.argsort(self.program.reduced_costs()[nonbasic], kind="stable")]]

    def _shed_columns(self) -> BitMatrix:
        ranked, room = self._ranked_nonbasic(), int(NONBASIC_PER_ROW * self.program.size)
        self.dropped = np.concatenate([self.dropped, ranked[room:]])
        return ranked[:room]
