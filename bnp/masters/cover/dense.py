"""A node's restricted master in the dense simplex, started from the parent's basis and kept small."""

from collections.abc import Callable
from functools import partial
from typing import ClassVar, Protocol, Self

import numpy as np

from bnp.colgen.loop import MasterLP
from bnp.kernels.compiler import Floats
from bnp.kernels.packing import unpack
from bnp.lp.probing import Prober
from bnp.lp.simplex import CoveringLP
from bnp.masters.cover.columns import Columns, Solution
from bnp.masters.cover.decisions import Branch, respecting
from bnp.masters.cover.nodes import CoverNode
from bnp.masters.cover.thresholds import ReducedCostThresholds
from bnp.model.bounds import TOLERANCE
from bnp.runtime.services import Runtime

MOST_ROWS = 1500  # the inverse has rows² entries, and every pivot touches them all
MOST_ROWS_KEPT_FACTORIZED = 350  # a waiting node keeps a larger inverse only until its first child has it
COLUMNS_PER_ROW = 2
PROBED_COLUMNS_PER_ROW = 2


class CoverLP(MasterLP[Columns, Solution], Protocol):
    """One node's covering LP, in the dense simplex or in SCIP."""

    def restrict_to(self, node: CoverNode) -> None:
        """Fix to zero the columns that the node does not allow."""

    def uncovered(self) -> list[int]:
        """The items of a Farkas ray: no column covers them, so the LP is infeasible."""

    def probe(self, branch: Branch, pivots: int, target: float) -> float:
        """Estimate the LP value of a child, looking no further than `target`."""

    def warm_start(self, branch: Branch) -> Callable[[], "CoverLP"] | None:
        """What makes a child's LP from this one, unless the host does that itself."""


class DenseMaster:
    """A `CoverLP` that bnp's own simplex solver holds."""

    solver: ClassVar[str] = "dense simplex"

    def __init__(self, program: CoveringLP, incoming: Columns, runtime: Runtime) -> None:
        self.program = program
        self.purged = incoming[:0]
        """The columns that left the LP before its latest solve."""
        self._runtime, self._incoming = runtime, incoming
        self._thresholds = ReducedCostThresholds.none(program.size)
        self._solution: Solution | None = None
        self._prober: Prober | None = None

    @classmethod
    def fresh(cls, size: int, columns: Columns, runtime: Runtime) -> Self:
        return cls(CoveringLP(size, runtime.stop), columns, runtime)

    @classmethod
    def near(cls, solution: Solution, demand: Floats, runtime: Runtime) -> Self:
        """One that starts from another solver's optimum."""
        master = cls.fresh(len(demand), solution.columns[:0], runtime)
        master.program.demand[:] = demand
        master.program.start_from(solution.columns.items, solution.values > TOLERANCE, solution.duals > TOLERANCE)
        return master

    def add(self, columns: Columns) -> int:
        self._incoming += columns
        return len(columns)

    def restrict_to(self, node: CoverNode) -> None:
        self._thresholds = node.thresholds
        self.program.fix_to_zero(~node.thresholds.admit(Columns(self.program.columns)))

    def uncovered(self) -> list[int]:
        covered = np.bitwise_or.reduce(np.concatenate([self.program.allowed_columns(), self._incoming.items]))
        return [item for item in unpack(~covered) if item < self.program.size]

    def solve(self) -> bool:
        program, room = self.program, None if self._solution is None else COLUMNS_PER_ROW * self.program.size
        self.purged, self._incoming = Columns(program.load(self._incoming.items, room)), self._incoming[:0]
        if not program.solve():
            self._runtime.stats.fallbacks.update([] if self._runtime.stopped else ["the dense simplex failed"])
            return False
        self._runtime.spend(program.work)
        program.work = 0
        value, duals, items, values = program.optimum()
        self._solution = Solution(value, duals, Columns(items), values)
        return True

    def solution(self) -> Solution:
        assert self._solution is not None
        return self._solution

    def probe(self, branch: Branch, pivots: int, target: float) -> float:
        if self._prober is None:
            self._prober = Prober(self.program, PROBED_COLUMNS_PER_ROW * self.program.size)
        value, same = self.solution().value, branch.decision.same
        rise, work = self._prober.rise(branch.first, branch.second, same, pivots, max(target - value, 0))
        self._runtime.spend(work)
        return value + rise

    def warm_start(self, branch: Branch) -> Callable[[], "DenseMaster"]:
        return partial(self._child, branch)

    def without(self, items: list[int]) -> "DenseMaster":
        """The LP that need not cover these items."""
        program = self.program.copy()
        program.demand[items] = 0
        return DenseMaster(program, self._incoming[:0], self._runtime)

    def _child(self, branch: Branch) -> "DenseMaster":
        """A column that breaks the decision gives way to its parts."""
        program = self.program.copy()
        parts = branch.restrict(Columns(program.allowed_columns()))[1]
        program.fix_to_zero(~respecting(Columns(program.columns), [branch.decision]))
        self._prober = None
        if program.size > MOST_ROWS_KEPT_FACTORIZED:
            self.program.drop_factorization()
        return DenseMaster(program, parts.where(self._thresholds.admit(parts)), self._runtime)
