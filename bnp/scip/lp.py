"""The set-covering LP inside SCIP: min Σλ, with every item covered at least once."""

from typing import Any

import numpy as np
from pyscipopt import SCIP_LPSOLSTAT, Model, quicksum

from bnp.kernels.compiler import BitMatrix, Floats, Integers
from bnp.kernels.packing import empty_rows, unpack
from bnp.search.columns import violating
from bnp.search.problem import Decision, GroupDecision, Solution


class MasterLP:
    def __init__(self, model: Model, size: int, stop: Integers) -> None:
        self.model = model
        self.entries = 0
        self._stop = stop
        self.rows = [model.addCons(quicksum([]) >= 1, f"cover_{item}", modifiable=True) for item in range(size)]
        self.columns = empty_rows(0, size)
        self.variables: list[Any] = []
        self.decisions: tuple[Decision, ...] = ()
        """Those of the node in focus."""
        self._positions: dict[bytes, int] = {}

    def transform(self) -> None:
        """Switch to the copies that SCIP solves with."""
        self.rows = [self.model.getTransformedCons(row) for row in self.rows]
        self.variables = [self.model.getTransformedVar(variable) for variable in self.variables]

    def add(self, columns: BitMatrix, priced: bool) -> int:
        """Add the columns that are new, and count them. `priced` is for the pricer alone: elsewhere it crashes."""
        new = []
        for position, column in enumerate(columns):
            if self._stop[0]:
                break
            if self._positions.setdefault(column.tobytes(), len(self.variables)) == len(self.variables):
                # An upper bound of 1 would take a dual value that the rows' duals leave out.
                variable = self.model.addVar(vtype="I", obj=1, pricedVar=priced)
                for item in unpack(column):
                    self.model.addConsCoeff(self.rows[item], variable, 1)
                    self.entries += 1
                self.variables.append(variable)
                new.append(position)
        self.columns = np.concatenate([self.columns, columns[new]])
        return len(new)

    def variable_of(self, column: np.ndarray) -> Any:
        return self.variables[self._positions[column.tobytes()]]

    def enforce_decisions(self) -> bool:
        """Fix to zero each column that breaks a decision, wherever it was priced. True if any was still free."""
        free = self._free_violators(self.decisions)
        for variable in free:
            self.model.tightenVarUb(variable, 0, force=True)
        return bool(free)

    def solution(self) -> Solution:
        allowed = np.delete(np.arange(len(self.columns)), violating(self.columns, self.decisions))
        values = np.array([self.variables[position].getLPSol() for position in allowed.tolist()])
        duals = np.array([self.model.getDualsolLinear(row) for row in self.rows])
        return Solution(float(values.sum()), duals, self.columns[allowed], values)

    def farkas_multipliers(self) -> Floats:
        return np.array([self.model.getDualfarkasLinear(row) for row in self.rows])

    def probe(self, step: GroupDecision, pivots: int, enough: float) -> float:
        model = self.model
        value: float = model.getLPObjVal()
        model.startProbing()
        try:
            for variable in self._free_violators((step.decision,)):
                model.chgVarUbProbing(variable, 0)
            failed, infeasible = model.solveProbingLP(pivots)
            if failed or infeasible or model.getLPSolstat() == SCIP_LPSOLSTAT.INFEASIBLE:
                return value if failed else max(value, enough)
            return float(model.getLPObjVal())
        finally:
            model.endProbing()

    def _free_violators(self, decisions: tuple[Decision, ...]) -> list[Any]:
        violators = (self.variables[position] for position in violating(self.columns, decisions).tolist())
        return [variable for variable in violators if variable.getUbLocal() > 0.5]
