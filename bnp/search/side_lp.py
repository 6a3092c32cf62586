"""A node's LP in bnp's own simplex solver, started from the parent's basis and kept small."""

from collections.abc import Callable
from typing import Self

import numpy as np

from bnp.kernels.compiler import BitMatrix
from bnp.kernels.packing import unpack
from bnp.run import Run
from bnp.search.columns import restrict, violating
from bnp.search.floors import Floors
from bnp.search.problem import GroupDecision, Solution
from bnp.simplex.probing import Prober
from bnp.simplex.program import CoveringLP

MOST_ROWS = 1500  # the inverse has rows² entries, and every pivot touches them all
SHELVE_ABOVE = 350  # rows; a waiting node keeps a larger inverse only until its first child has it
COLUMNS_PER_ROW = 2
PROBED_COLUMNS_PER_ROW = 3


class SideLP:
    def __init__(self, program: CoveringLP, incoming: BitMatrix, run: Run) -> None:
        self.program = program
        self.run = run
        self.shed: list[BitMatrix] = []
        """Columns that have left the LP, for the caller's pool."""
        self._incoming = incoming
        self._solution: Solution
        self._prober: Prober | None = None

    @classmethod
    def fresh(cls, size: int, columns: BitMatrix, run: Run) -> Self:
        return cls(CoveringLP(size, run.limits.flag), columns, run)

    def hand_down(self, step: GroupDecision, floors: Floors) -> "SideLP":
        """The LP of a child. A column that breaks the decision gives way to its parts."""
        program = self.program.copy()
        parts = restrict(program.allowed_columns(), step.first, step.second, step.decision.same)[1]
        program.ban(violating(program.columns, (step.decision,)))
        self._prober = None
        if program.size > SHELVE_ABOVE:
            self.program.shelve()
        return SideLP(program, floors.passing(parts), self.run)

    def without(self, items: list[int]) -> "SideLP":
        """The LP that need not cover these items."""
        program = self.program.copy()
        program.demand[items] = 0
        return SideLP(program, program.columns[:0], self.run)

    def apply(self, floors: Floors) -> None:
        """Ban the columns that fail, for the sake of probes and children."""
        self.program.ban(np.flatnonzero(~floors.passes(self.program.columns)))

    def uncovered(self) -> list[int]:
        """The items that make the LP infeasible. `add` must cover them before `optimize`."""
        covered = np.bitwise_or.reduce(np.concatenate([self.program.allowed_columns(), self._incoming]))
        return [item for item in unpack(~covered) if item < self.program.size]

    def add(self, columns: BitMatrix) -> None:
        self._incoming = np.concatenate([self._incoming, columns])

    def optimize(self, next_columns: Callable[[Solution], BitMatrix]) -> bool:
        """Generate columns until `next_columns` has none. False if an LP solve did not finish."""
        program, run = self.program, self.run
        program.load(self._incoming)
        while program.solve():
            run.spend(program.work)
            program.work = 0
            self._solution = Solution(*program.optimum())
            columns = next_columns(self._solution)
            if not len(columns):
                return True
            run.columns += len(columns)
            self.shed.append(program.load(columns, COLUMNS_PER_ROW * program.size))
        return False

    def solution(self) -> Solution:
        return self._solution

    def probe(self, step: GroupDecision, pivots: int, enough: float) -> float:
        if self._prober is None:
            self._prober = Prober(self.program, PROBED_COLUMNS_PER_ROW * self.program.size)
        value = self._solution.value
        rise, work = self._prober.rise(step.first, step.second, step.decision.same, pivots, max(enough - value, 0))
        self.run.spend(work)
        return value + rise
