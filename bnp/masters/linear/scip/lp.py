"""A general master's LP inside SCIP."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from pyscipopt import SCIP_LPSOLSTAT, ExprCons, quicksum

from bnp.kernels.compiler import Integers
from bnp.masters.cover.formulation import TOLERANCE
from bnp.masters.linear.generation import Duals, LinearGeneration, Primal
from bnp.masters.linear.keys import Entry, Keys, pack
from bnp.masters.linear.parts import Row
from bnp.masters.linear.restrictions import coefficients_of, index_rows
from bnp.masters.linear.table import ColumnTable
from bnp.scip import parameters
from bnp.scip.adapters import Callbacks
from bnp.scip.model import new_model


class ColumnVariables:
    """The column variables are the columns that one SCIP model has, and their coefficients in its modifiable rows."""

    def __init__(self, model: Any, keys: Keys) -> None:
        self.model, self._keys = model, keys
        self.constraints: dict[Row, Any] = {}
        self.entries: list[Entry] = []
        self.variables: list[Any] = []
        self.nonzeros = 0
        self._filled: dict[Row, int] = {}
        """For each row of a subtree, how many variables it has heard of. Others were priced while it was inactive."""

    def add_from(self, table: ColumnTable, positions: Integers, priced: bool) -> None:
        """`priced` is for the pricer alone: elsewhere it crashes."""
        rows, add_coefficient = table.restrictions.rows, self.model.addConsCoeff
        constraints = [self.constraints[row] for row in rows]
        for position, (cost, places, coefficients) in zip(positions.tolist(), table.terms(positions), strict=True):
            # An upper bound would take a dual value that the rows' duals leave out.
            variable = self.model.addVar(vtype="I", obj=cost, pricedVar=priced)
            for place, coefficient in zip(places, coefficients, strict=True):
                add_coefficient(constraints[place], variable, coefficient)
            self.nonzeros += len(places)
            self.entries.append(table.entries[position])
            self.variables.append(variable)
        self._mark_filled(table.restrictions.own_rows)

    def activate(self, rows: Sequence[Row]) -> bool:
        """Give the node in focus these rows, with all their coefficients. True if any of them is new."""
        new = [row for row in rows if row not in self.constraints]
        for row in new:
            self.constraints[row] = self.model.addConsLocal(empty_row(row), check=False, removable=False)
            self.model.setModifiable(self.constraints[row], True)
            self._filled[row] = 0
        for row in rows:
            if (first := self._filled.get(row, len(self.entries))) < len(self.entries):
                matrix, _ = coefficients_of(pack(self.entries[first:]), index_rows([row], self._keys))
                holders = np.flatnonzero(np.diff(matrix.starts)) + first
                for position, coefficient in zip(holders.tolist(), matrix.values.tolist(), strict=True):
                    self.model.addConsCoeff(self.constraints[row], self.variables[position], coefficient)
        self._mark_filled(rows)
        return bool(new)

    def _mark_filled(self, rows: Sequence[Row]) -> None:
        self._filled.update((row, len(self.entries)) for row in rows if row in self._filled)

    def fix_to_zero(self, positions: Integers) -> bool:
        """True if any of them was still free."""
        chosen = (self.variables[position] for position in positions.tolist())
        free = [variable for variable in chosen if variable.getUbLocal() > 0.5]
        for variable in free:
            self.model.tightenVarUb(variable, 0, force=True)
        return bool(free)


class GeneralModel(ColumnVariables):
    """A general model is a SCIP model with one node's rows, some of its columns, and bnp's plugins."""

    def __init__(self, visit: LinearGeneration, positions: Integers, separates: bool) -> None:
        super().__init__(new_model("bnp master", visit.runtime.next_seed()), visit.rows.keys)
        parameters.configure(self.model)
        parameters.keep_every_column(self.model)
        self.constraints = {row: self.model.addCons(empty_row(row), modifiable=True) for row in visit.rows.rows}
        self.add_from(visit.table, positions, priced=False)
        self.callbacks = Callbacks(self.model, welcomes_solutions=False)
        if separates:
            self.callbacks.include_separator()

    def transform(self) -> None:
        """Switch to the copies that SCIP solves with."""
        self.constraints = {row: self.model.getTransformedCons(each) for row, each in self.constraints.items()}
        self.variables = [self.model.getTransformedVar(variable) for variable in self.variables]


class GeneralScipMaster:
    """A general SCIP master is the `LinearLP` of the node that SCIP has in focus."""

    def __init__(self, shared: GeneralModel, visit: LinearGeneration) -> None:
        self._shared, self._model, self._visit = shared, shared.model, visit
        visit.table.add(shared.entries)
        places = visit.table.positions
        self._positions = np.array([places.get(entry.packed, -1) for entry in shared.entries], np.int64)
        """For each variable, its column's position in the table, or -1 if the node forbids it."""
        self._constraints: list[Any] = []
        self._solution: Duals | None = None
        self._primal: Primal | None = None

    @property
    def is_solved(self) -> bool:
        return bool(self._model.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL)

    def enforce(self) -> bool:
        """Add the node's rows, and fix to zero all that it forbids. True if any of that was still free."""
        self.load_rows()
        return self._shared.fix_to_zero(np.flatnonzero(self._positions < 0))

    def load_rows(self) -> None:
        rows = self._visit.rows.rows
        if len(self._constraints) != len(rows):
            self._shared.activate(self._visit.rows.own_rows)
            self._constraints = [self._shared.constraints[row] for row in rows]

    def add(self, positions: Integers) -> int:
        self._shared.add_from(self._visit.table, positions, priced=True)
        self._positions = np.concatenate([self._positions, positions])
        return len(positions)

    def read(self) -> Duals:
        """Take SCIP's current optimum, or its Farkas ray."""
        model, is_solved = self._model, self.is_solved
        multipliers = np.array(
            list(map(model.getDualsolLinear if is_solved else model.getDualfarkasLinear, self._constraints))
        )
        value = model.getLPObjVal() if is_solved else math.inf
        self._solution, self._primal = Duals(value, multipliers, self._positions[self._positions >= 0]), None
        return self._solution

    def solution(self) -> Duals:
        return self._solution or self.read()

    def primal(self) -> Primal:
        if self._primal is None:
            values = np.array([variable.getLPSol() for variable in self._shared.variables], np.float64)
            is_used = (values > TOLERANCE**1.5) & (self._positions >= 0)
            self._primal = Primal(self._positions[is_used], values[is_used])
        return self._primal


def empty_row(row: Row) -> Any:
    return ExprCons(quicksum([]), *(side if math.isfinite(side) else None for side in (row.lower, row.upper)))
