"""The covering LP as an object: its columns come and go, and its basis stays."""

import copy
import math
from typing import Self

import numpy as np

from bnp.kernels.compiler import BitMatrix, FloatMatrix, Floats, Integers
from bnp.kernels.packing import empty_rows
from bnp.simplex.pivoting import Tableau, fill_entries, invert, refresh, run_dual, run_primal

LARGEST_ERROR = 1e-9  # per row, before the inverse is rebuilt
PIVOTS_PER_ROW = 10  # between looks at that error
ATTEMPTS = 100


class CoveringLP:
    def __init__(self, size: int, stop: Integers) -> None:
        self.size = size
        self.demand = np.ones(size)
        self.columns = empty_rows(0, size)
        self.allowed = np.ones(0, bool)
        self.work = 0
        """A repeatable measure of effort, roughly in nanoseconds."""
        self.stop = stop
        self._basic = np.arange(size)
        self._inverse: FloatMatrix | None = None
        self.tableau: Tableau

    def copy(self) -> Self:
        """A copy that needs `load` before it is solved."""
        twin = copy.copy(self)
        twin.work, twin.demand, twin.allowed = 0, self.demand.copy(), self.allowed.copy()
        twin._basic = self._basic.copy()
        twin._inverse = None if self._inverse is None else self._inverse.copy()
        return twin

    def shelve(self) -> None:
        """Free the inverse, which takes nearly all the memory. Copies rebuild it."""
        self._inverse = None
        self.__dict__.pop("tableau", None)

    def basic_columns(self) -> Integers:
        return self._basic[self._basic >= self.size] - self.size

    def basic_variables(self) -> Integers:
        """The surpluses come first, then the columns."""
        return self._basic

    def nonbasic_columns(self) -> Integers:
        """The positions of those that are not banned."""
        free = self.allowed.copy()
        free[self.basic_columns()] = False
        return free.nonzero()[0]

    def load(self, nonbasic: BitMatrix) -> None:
        """Replace all columns outside the basis."""
        kept = self.basic_columns()
        self.columns = np.concatenate([self.columns[kept], nonbasic])
        self.allowed = np.concatenate([self.allowed[kept], np.ones(len(nonbasic), bool)])
        self._basic[self._basic >= self.size] = np.arange(self.size, self.size + len(kept))
        missing = self._inverse is None
        self._inverse = np.empty((self.size, self.size)) if self._inverse is None else self._inverse
        self.tableau = self._build_tableau(self._inverse)
        if missing:
            self._invert()

    def solve(self) -> bool:
        """False if the run was stopped, or rounding errors kept the method from an optimum."""
        tableau, limit = self.tableau, PIVOTS_PER_ROW * self.size
        cross = np.empty_like(tableau.reduced)
        for _ in range(ATTEMPTS):
            if not refresh(tableau, True) <= LARGEST_ERROR * self.size:
                self._invert()
                refresh(tableau, True)
            pivots = run_dual(tableau, limit, math.inf, self.stop)[0] or run_primal(tableau, cross, limit, self.stop)
            self.work += self.work_of(pivots)
            if self.stop[0]:
                break
            if pivots == 0:
                refresh(tableau, False)
                return True
        return False

    def work_of(self, pivots: int) -> int:
        return (pivots + 5) * (self.size**2 // 4 + self.tableau.entries.size)

    def duals(self) -> Floats:
        return self.tableau.duals[:-1].copy()

    def values(self) -> Floats:
        """For each column."""
        values = np.zeros(self.size + len(self.columns))
        values[self._basic] = self.tableau.values
        return values[self.size :]

    def reduced_costs(self) -> Floats:
        return self.tableau.reduced[self.size :]

    def _invert(self) -> None:
        wanted = np.zeros(len(self.tableau.reduced), np.int64)
        wanted[self._basic] = 1
        self.work += self.work_of(len(self.basic_columns()) // 2)
        invert(self.tableau, wanted, self.stop)

    def _build_tableau(self, inverse: FloatMatrix) -> Tableau:
        size, count = self.size, len(self.columns)
        longest = int(np.bitwise_count(self.columns).sum(axis=1).max(initial=0))
        entries = np.full((count, longest + longest % 2), size, np.uint16)
        fill_entries(self.columns, entries)
        padded, by_position, by_variable = np.zeros((3, size + 1)), np.ones((3, size)), np.ones((5, size + count))
        by_variable[0, size:] = self.allowed
        return Tableau(
            entries=entries,
            allowed=by_variable[0],
            basic=self._basic,
            inverse=inverse,
            demand=self.demand,
            values=by_position[0],
            duals=padded[0],
            rho=padded[1],
            product=padded[2],
            alpha=by_position[1],
            position_weights=by_position[2],
            reduced=by_variable[1],
            enterable=by_variable[2],
            pivot_row=by_variable[3],
            variable_weights=by_variable[4],
        )
