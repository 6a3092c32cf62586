"""A restricted master in exact arithmetic, for the few nodes of a master with whole data that floats cannot settle."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import ClassVar

import numpy as np

from bnp.kernels.compiler import Floats, Integers
from bnp.lp.linear_system import Stopped
from bnp.lp.rational import RationalLP, Unbounded
from bnp.masters.linear.generation import Duals, LinearGeneration, Primal
from bnp.masters.linear.lagrangian import MARGIN

COST_FACTOR = int(1 / MARGIN)  # so that the margins are whole too


class ExactLP:
    """A `LinearLP` whose duals and values are fractions. Its first variables are the rows' slacks."""

    solver: ClassVar[str] = "exact simplex"

    def __init__(self, visit: LinearGeneration, positions: Integers) -> None:
        self._visit, self._size = visit, len(visit.rows.rows) + 1  # the last row is empty, so that there is always one
        self._positions: list[int] = []
        self._lp = RationalLP(np.array([*visit.rows.right_sides, 0], object), visit.runtime.stop)
        signs = np.append(np.where(visit.rows.upper == np.inf, -1, 1), 1)
        self._lp.add(np.diag(signs), [0] * self._size)
        self._has_started = False
        self._solution: Duals
        self.add(positions)

    def add(self, positions: Integers) -> int:
        table, lp = self._visit.table, self._lp
        self._positions += [-1] * (len(lp.vectors) - len(self._positions))
        for position, (_, rows, coefficients) in zip(positions.tolist(), table.terms(positions), strict=True):
            vector = np.zeros(self._size, np.int64)
            vector[rows] = coefficients
            lp.add([vector], [int(table.exact_lp_cost(position) * COST_FACTOR)])
            self._positions.append(position)
        return len(positions)

    def solve(self) -> bool:
        lp, rows = self._lp, self._visit.rows
        try:
            if not self._has_started:
                lp.start_from(range(self._size), np.flatnonzero(rows.lower == rows.upper).tolist())
                self._has_started = True
            while lp.improve(duals := lp.duals()):
                pass
        except (Stopped, Unbounded):
            return False
        denominator = duals.denominator * (COST_FACTOR if lp.is_feasible else 1)
        exact = np.array([Fraction(numerator, denominator) for numerator in duals.numerators[:-1]], object)
        value = float(exact @ np.array(rows.right_sides, object)) if lp.is_feasible else math.inf
        positions = np.array([position for position in self._positions if position >= 0], np.int64)
        self._solution = Duals(value, exact.astype(float), positions, exact)
        return True

    def solution(self) -> Duals:
        return self._solution

    def primal(self) -> Primal:
        variables, (numerators, denominator) = self._lp.support()
        used = [
            (variable, value) for variable, value in zip(variables, numerators, strict=True) if variable >= self._size
        ]
        positions = np.array([self._positions[variable] for variable, _ in used], np.int64)
        return Primal(positions, np.array([Fraction(value, denominator) for _, value in used], object))

    def widen(self) -> bool:
        return False  # it has no box

    def resume(self, duals: Duals, primal: Primal) -> bool:
        return False  # it is too slow for probing

    def probe(self, rows: Sequence[tuple[Floats, float, float]], pivots: int, target: float) -> float:
        return self._solution.value
