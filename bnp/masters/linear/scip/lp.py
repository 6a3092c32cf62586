"""A linear master's LP inside SCIP."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bnp.kernels.compiler import Integers
from bnp.masters.linear.generation import Duals, LinearGeneration, Primal
from bnp.masters.linear.keys import Entry, Keys, pack
from bnp.masters.linear.parts import Row
from bnp.masters.linear.restrictions import coefficients_of, index_rows
from bnp.masters.linear.table import ColumnTable
from bnp.model.bounds import TOLERANCE
from bnp.scip.lp import ScipLP, values_of


class LinearModel(ScipLP):
    """Its rows are named by the formulation's."""

    def __init__(self, model: Any, keys: Keys, cost_factor: float = 1) -> None:
        super().__init__(model)
        self._keys, self.cost_factor = keys, cost_factor
        self.entries: list[Entry] = []
        self._filled: dict[Row, int] = {}
        """For each row of a subtree, how many variables it has heard of. Others were priced while it was inactive."""

    def add_from(self, table: ColumnTable, positions: Integers, priced: bool) -> None:
        rows = [self.rows[row] for row in table.restrictions.rows]
        for position, (cost, places, coefficients) in zip(positions.tolist(), table.terms(positions), strict=True):
            terms = zip(map(rows.__getitem__, places), coefficients, strict=True)
            self.variables.append(self.new_variable(cost * self.cost_factor, terms, priced))
            self.entries.append(table.entries[position])
        self._mark_filled(table.restrictions.own_rows)

    def activate(self, rows: Sequence[Row]) -> None:
        """Give the node in focus these rows, with all their coefficients."""
        for row in rows:
            if row not in self.rows:
                self.add_local_row(row, row.sides)
                self._filled[row] = 0
        for row in rows:
            if (first := self._filled.get(row, len(self.entries))) < len(self.entries):
                matrix, _ = coefficients_of(pack(self.entries[first:]), index_rows([row], self._keys))
                holders = np.flatnonzero(np.diff(matrix.starts)) + first
                for position, coefficient in zip(holders.tolist(), matrix.values.tolist(), strict=True):
                    self.model.addConsCoeff(self.rows[row], self.variables[position], coefficient)
        self._mark_filled(rows)

    def _mark_filled(self, rows: Sequence[Row]) -> None:
        self._filled.update((row, len(self.entries)) for row in rows if row in self._filled)


class LinearFocus:
    """The `LinearLP` of the node that SCIP has in focus."""

    def __init__(self, shared: LinearModel, visit: LinearGeneration) -> None:
        self._shared, self._model, self._visit = shared, shared.model, visit
        visit.table.add(shared.entries)
        places = visit.table.positions
        self._positions = np.array([places.get(entry.packed, -1) for entry in shared.entries], np.int64)
        """For each variable, its column's position in the table, or -1 if the node forbids it."""
        self._constraints: list[Any] = []
        self._solution: Duals | None = None
        self._primal: Primal | None = None

    def enforce(self) -> bool:
        self.load_rows()
        return self._shared.fix_to_zero(self._shared.at(np.flatnonzero(self._positions < 0)))

    def load_rows(self) -> None:
        rows = self._visit.rows.rows
        if len(self._constraints) != len(rows):
            self._shared.activate(self._visit.rows.own_rows)
            self._constraints = [self._shared.rows[row] for row in rows]

    def add(self, positions: Integers) -> int:
        self._shared.add_from(self._visit.table, positions, priced=True)
        self._positions = np.concatenate([self._positions, positions])
        return len(positions)

    def read(self) -> Duals:
        is_solved = self._shared.is_solved
        multipliers = self._shared.multipliers(self._constraints, is_ray=not is_solved)
        value = self._model.getLPObjVal() / self._shared.cost_factor if is_solved else math.inf
        multipliers /= self._shared.cost_factor
        self._solution, self._primal = Duals(value, multipliers, self._positions[self._positions >= 0]), None
        return self._solution

    def solution(self) -> Duals:
        return self._solution or self.read()

    def primal(self) -> Primal:
        if self._primal is None:
            values = values_of(self._shared.variables)
            is_used = (values > TOLERANCE**1.5) & (self._positions >= 0)
            self._primal = Primal(self._positions[is_used], values[is_used])
        return self._primal
