"""A restricted master in a SCIP model: modifiable rows, and a variable for each column."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import SCIP_LPSOLSTAT, SCIP_PARAMSETTING, ExprCons, quicksum

from bnp.kernels.compiler import Floats, Integers
from bnp.model.contracts import View
from bnp.scip import parameters
from bnp.scip.model import new_model, optimize

NONZERO_BUDGET = 1_000_000  # freeing a larger model could hold a stopped run up
INTEGER_PROGRAM_NODES = 100

Sides = tuple[float, float]


class ScipLP:
    """The formulation names the rows, and remembers which column each variable stands for."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self.rows: dict[Hashable, Any] = {}
        self.variables: list[Any] = []
        self._nonzeros = 0
        self._budget = math.inf, math.inf

    @property
    def is_solved(self) -> bool:
        return bool(self.model.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL)

    @property
    def is_over_budget(self) -> bool:
        return len(self.variables) > self._budget[0] or self._nonzeros > self._budget[1]

    def allow_growth(self, columns: int) -> None:
        self._budget = len(self.variables) + columns, self._nonzeros + NONZERO_BUDGET

    def add_row(self, key: Hashable, sides: Sides, name: str = "") -> None:
        self.rows[key] = self.model.addCons(empty_row(sides), name, modifiable=True)

    def add_local_row(self, key: Hashable, sides: Sides) -> None:
        """For the subtree of the node in focus."""
        self.rows[key] = self.model.addConsLocal(empty_row(sides), check=False, removable=False)
        self.model.setModifiable(self.rows[key], True)

    def new_variable(self, cost: float, terms: Iterable[tuple[Any, float]], priced: bool, kind: str = "I") -> Any:
        """The terms are SCIP's rows with coefficients. `priced` is for the pricer alone: elsewhere it crashes."""
        # An upper bound would take a dual value that the rows' duals leave out.
        variable, add_coefficient = self.model.addVar(vtype=kind, obj=cost, pricedVar=priced), self.model.addConsCoeff
        for row, coefficient in terms:
            add_coefficient(row, variable, coefficient)
            self._nonzeros += 1
        return variable

    def transform(self) -> None:
        """Switch to the copies that SCIP solves with."""
        self.rows = {key: self.model.getTransformedCons(row) for key, row in self.rows.items()}
        self.variables = [self.model.getTransformedVar(variable) for variable in self.variables]

    def multipliers(self, rows: Iterable[Any], is_ray: bool) -> Floats:
        """The duals of these rows, or their Farkas multipliers."""
        return np.fromiter(map(self.model.getDualfarkasLinear if is_ray else self.model.getDualsolLinear, rows), float)

    def at(self, positions: Integers) -> list[Any]:
        return [self.variables[position] for position in positions.tolist()]

    def fix_to_zero(self, variables: Iterable[Any]) -> bool:
        """In the subtree of the node in focus. True if any of them was still free."""
        free = [variable for variable in variables if variable.getUbLocal() > 0.5]
        for variable in free:
            self.model.tightenVarUb(variable, 0, force=True)
        return bool(free)


def hosting_model(seed: int) -> Any:
    """An empty model with the settings that branch-and-price needs."""
    model = new_model("bnp master", seed)
    parameters.configure(model)
    return model


def values_of(variables: Iterable[Any]) -> Floats:
    return np.fromiter((variable.getLPSol() for variable in variables), float)


def empty_row(sides: Sides) -> Any:
    return ExprCons(quicksum([]), *(side if math.isfinite(side) else None for side in sides))


class IntegerColumn(NamedTuple):
    cost: float
    coefficients: Mapping[int, float]
    """By the position of the row."""
    kind: str = "I"
    """SCIP's letter for a binary, integer or continuous variable."""


def solve_in_integers(
    view: View, rows: Sequence[Sides], columns: Iterable[IntegerColumn], below: float, is_cover: bool
) -> list[float] | None:
    """How often a solution takes each column, if a short search finds one that costs less than `below`."""
    model = new_model("bnp integer program", view.seed)
    try:
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setPresolve(SCIP_PARAMSETTING.OFF if is_cover else SCIP_PARAMSETTING.FAST)
        model.setHeuristics(SCIP_PARAMSETTING.DEFAULT if is_cover else SCIP_PARAMSETTING.FAST)
        # Strong branching would spend the time on a proof that nobody needs.
        model.setParams({"limits/totalnodes": INTEGER_PROGRAM_NODES, "branching/pscost/priority": 100_000})
        model.setObjlimit(min(below, model.infinity()))
        lp, constraints = ScipLP(model), [model.addCons(empty_row(sides)) for sides in rows]
        for cost, coefficients, kind in columns:
            terms = ((constraints[row], coefficient) for row, coefficient in coefficients.items())
            lp.variables.append(lp.new_variable(cost, terms, priced=False, kind=kind))
        optimize(model, view._token)
        if not model.getNSols():
            return None
        best = model.getBestSol()
        return [best[each] if each.vtype() == "CONTINUOUS" else round(best[each]) for each in lp.variables]
    finally:
        model.free()
