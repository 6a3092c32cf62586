"""SCIP on the compact model: it solves in slices of time, and checks the master's solutions."""

import math
from collections.abc import Sequence
from typing import Any

from bnp import InputError
from bnp.decomposition.compact import Compact, copy_of

STATUSES = {
    "timelimit": "time_limit",
    "gaplimit": "gap_limit",
    "memlimit": "memory_limit",
    "userinterrupt": "interrupted",
}


class DirectSolve:
    """Its bound and its value are in the minimising sense."""

    def __init__(self, compact: Compact, gap: float | None) -> None:
        self._compact, self._model, self._sign = compact, copy_of(compact.model), -1 if compact.maximizes else 1
        self._model.setParam("limits/gap", gap or 0)
        self._variables = _variables_of(self._model, compact)
        self.status = "time_limit"
        self.bound, self.value = -math.inf, math.inf
        self.seconds = 0.0

    @property
    def is_over(self) -> bool:
        return self.status != "time_limit"

    def run(self, seconds: float, is_root_only: bool = False) -> None:
        """Go on for so long."""
        model = self._model
        limit = min(self.seconds + max(seconds, 0), model.infinity())
        model.setParams({"limits/time": limit, "limits/nodes": 1 if is_root_only else -1})
        model.optimizeNogil()
        self.seconds, status = model.getSolvingTime(), model.getStatus()
        if status == "unbounded" or (status == "inforunbd" and self._is_feasible(seconds)):
            raise InputError("the model is unbounded")
        self.status = {"nodelimit": "time_limit", "inforunbd": "infeasible"}.get(status) or STATUSES.get(status, status)
        self.value = self._sign * model.getObjVal() if model.getNSols() else math.inf
        bound = math.inf if self.status == "infeasible" else self._sign * model.getDualbound()
        self.bound = bound if bound > -model.infinity() else -math.inf

    def values(self) -> list[float] | None:
        if self.value == math.inf:
            return None
        best = self._model.getBestSol()
        return [best[variable] for variable in self._variables]

    def checked(self, values: Sequence[float], seconds: float) -> list[float] | None:
        """Values that SCIP accepts: these, or if rounding has broken a constraint, others with the same integers."""
        compact = self._compact
        model = copy_of(compact.model)
        variables, solution = _variables_of(model, compact), model.createSol()
        rounded = [
            round(value) if each.is_integer else value for value, each in zip(values, compact.variables, strict=True)
        ]
        for variable, value in zip(variables, rounded, strict=True):
            solution[variable] = value
        if model.checkSol(solution, printreason=False, original=True):
            return rounded
        for variable, value, each in zip(variables, rounded, compact.variables, strict=True):
            if each.is_integer:
                model.addCons(variable == value)
        model.setParam("limits/time", min(max(seconds, 1), model.infinity()))
        model.optimizeNogil()
        return [model.getVal(variable) for variable in variables] if model.getNSols() else None

    def _is_feasible(self, seconds: float) -> bool:
        """SCIP's presolving may not tell an unbounded model from an infeasible one."""
        model = copy_of(self._compact.model)
        model.setObjective(0)
        model.setParam("limits/time", min(max(seconds, 1), model.infinity()))
        model.optimizeNogil()
        return bool(model.getStatus() != "infeasible")


def _variables_of(model: Any, compact: Compact) -> list[Any]:
    by_name = {variable.name: variable for variable in model.getVars()}
    return [by_name[variable.name] for variable in compact.variables]
