"""A restricted master beside SCIP's tree, in SCIP's own LP solver.

It stands in for the dense simplex where a master has too many rows or too large numbers for that.
"""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from pyscipopt import LP, SCIP_BASESTAT, SCIP_LPPARAM

from bnp.errors import InputError
from bnp.kernels.compiler import Floats, Integers
from bnp.masters.linear.generation import Duals, LinearGeneration, Primal
from bnp.masters.linear.scaling import Scaling, scaling_of
from bnp.model.bounds import TOLERANCE

MOST_COLUMNS_PER_ROW = 6
KEPT_COLUMNS_PER_ROW = 3
LEAST_ROOM = 100
NO_LIMIT = 2**31 - 1
SOLVER_TOLERANCE = 1e-9


class SparseLP:
    """A `LinearLP` on some columns of one visit's table."""

    solver: ClassVar[str] = "soplex"

    def __init__(self, visit: LinearGeneration, positions: Integers) -> None:
        self._visit, self._purged_at = visit, math.inf
        self._solution: Duals | None = None
        self._scaling: Scaling
        self._load(positions)

    def add(self, positions: Integers) -> int:
        if self._solution and self._solution.value < math.inf:
            self._purge(self._solution)
        table = self._visit.table
        if table.needs_scaling or not 1 / 64 <= table.cost_factor / self._scaling.costs <= 64:
            self._reload(np.arange(len(self._positions)), positions)
        else:
            self._scaling = self._scaling._replace(columns=np.append(self._scaling.columns, np.ones(len(positions))))
            self._append(positions)
        return len(positions)

    def solve(self) -> bool:
        if self._solve_once():
            return True
        self._load(self._positions)
        self._lp.setIntParam(SCIP_LPPARAM.SCALING, 0)  # with its own scaling, SoPlex can fail on an infeasible LP
        return self._solve_once()

    def _solve_once(self) -> bool:
        lp, rows, runtime = self._lp, self._visit.rows, self._visit.runtime
        if runtime.stopped:
            return False
        if not len(self._positions):
            ray = (rows.lower > 0).astype(np.float64) - (rows.upper < 0)
            self._solution = Duals(math.inf if ray.any() else rows.taken_cost, ray, self._positions)
            return True
        lp.setRealParam(SCIP_LPPARAM.LPTILIM, min(max(runtime.token.seconds_left, 1e-3), lp.infinity()))
        is_feasible = self._solution is not None and self._solution.value < math.inf
        for dual in (not is_feasible, is_feasible):
            if (value := self._optimize(dual)) is None:
                continue
            if lp.isOptimal():
                self._solution = Duals(
                    value, lp.getDual()[:-1] * self._scaling.rows / self._scaling.costs, self._positions
                )
                return True
            if (ray := lp.getDualRay()) is not None:
                ray = ray[:-1] * self._scaling.rows
                # A ray proves a positive sum of the sides, and SoPlex sometimes gives its negative.
                self._solution = Duals(math.inf, ray if ray @ rows.right_sides >= 0 else -ray, self._positions)
                return True
            if (ray := lp.getPrimalRay()) is not None:
                return self._solve_unbounded(np.array(ray))
        return False

    def solution(self) -> Duals:
        assert self._solution is not None
        return self._solution

    def primal(self) -> Primal:
        values = np.array(self._lp.getPrimal() if len(self._positions) else [], np.float64)
        is_used = values > TOLERANCE**1.5
        return Primal(self._positions[is_used], (values * self._scaling.columns / self._scaling.sides)[is_used])

    def widen(self) -> bool:
        return False  # it has no box

    def resume(self, duals: Duals, primal: Primal) -> bool:
        return self.solve() and self.solution().value < math.inf

    def probe(self, rows: Sequence[tuple[Floats, float, float]], pivots: int, target: float) -> float:
        lp, first = self._lp, self._lp.nrows()
        basis = lp.getBase()
        for coefficients, lower, upper in rows:
            places, scaled = np.flatnonzero(coefficients), coefficients * self._scaling.columns
            size = abs(scaled).max(initial=0) or 1
            sides = (np.array([lower, upper]) * self._scaling.sides / size).clip(-lp.infinity(), lp.infinity())
            lp.addRow(list(zip(places.tolist(), (scaled[places] / size).tolist(), strict=True)), *sides)
        lp.setIntParam(SCIP_LPPARAM.LPITLIM, pivots)
        found = self._optimize(dual=True)
        value = -math.inf if found is None else found
        is_infeasible = found is not None and not lp.isOptimal() and lp.getDualRay() is not None
        lp.setIntParam(SCIP_LPPARAM.LPITLIM, NO_LIMIT)
        lp.delRows(first, lp.nrows() - 1)
        lp.setBase(*basis)
        return target if is_infeasible else value

    def _optimize(self, dual: bool) -> float | None:
        try:
            value = self._lp.solve(dual=dual) / self._scaling.costs / self._scaling.sides
        except Exception:  # PySCIPOpt has no class for a failure of the LP solver
            return None
        return float(value) + self._visit.rows.taken_cost

    def _load(self, positions: Integers) -> None:
        self._lp = lp = LP()
        self._positions = positions[:0]
        self._solution = None
        for parameter in (SCIP_LPPARAM.FEASTOL, SCIP_LPPARAM.DUALFEASTOL):
            lp.setRealParam(parameter, SOLVER_TOLERANCE)
        lp.setIntParam(SCIP_LPPARAM.PRESOLVING, 0)
        rows, self._scaling = self._visit.rows, scaling_of(self._visit.table, positions)
        # The last row is free, so that the LP always has one.
        sides = (
            np.append(side * self._scaling.rows * self._scaling.sides, free).clip(-lp.infinity(), lp.infinity())
            for side, free in ((rows.lower, -np.inf), (rows.upper, np.inf))
        )
        for lower, upper in zip(*sides, strict=True):
            lp.addRow([], lower, upper)
        self._append(positions)

    def _reload(self, kept: Integers, new: Integers) -> None:
        """With some of its columns and its basis, and with new columns."""
        solution, (columns, rows) = self._solution, self._lp.getBase() if len(self._positions) else ([], [])
        self._load(np.concatenate([self._positions[kept], new]))
        if solution and len(kept):
            self._lp.setBase([columns[place] for place in kept.tolist()] + [SCIP_BASESTAT.LOWER] * len(new), rows)
        self._solution = solution

    def _append(self, positions: Integers) -> None:
        scaling = self._scaling
        factors = scaling.columns[len(self._positions) :].tolist()
        for (cost, rows, coefficients), factor in zip(self._visit.table.terms(positions), factors, strict=True):
            scaled = (coefficients * scaling.rows[rows] * factor).tolist()
            self._lp.addCol(list(zip(rows, scaled, strict=True)), cost * scaling.costs * factor)
        self._positions = np.concatenate([self._positions, positions])

    def _purge(self, solution: Duals) -> None:
        """Only after a fall in value, so that generation cannot go round in a circle."""
        lp, size = self._lp, len(solution.multipliers)
        if len(self._positions) <= LEAST_ROOM + MOST_COLUMNS_PER_ROW * size or solution.value >= self._purged_at:
            return
        self._purged_at = solution.value - TOLERANCE
        reduced = self._visit.table.reduced_costs(solution.multipliers)[self._positions]
        reduced[np.array(lp.getBase()[0]) == SCIP_BASESTAT.BASIC] = -np.inf
        kept = np.argsort(reduced, kind="stable")[: KEPT_COLUMNS_PER_ROW * size + 1]
        self._reload(kept, kept[:0])

    def _solve_unbounded(self, ray: np.ndarray) -> bool:
        if self._visit.drop_margins():
            self._load(self._positions)
            return self._solve_once()
        columns = [self._visit.table.entries[position].column for position in self._positions[ray > 0][:3].tolist()]
        raise InputError(
            f"the master is unbounded, if it has a solution at all: more and more copies of {columns} "
            "improve the objective and break no row; add a row, or give the subproblem `at_most`"
        )
