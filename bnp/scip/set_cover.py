"""Solves set cover over given columns as an integer program."""

from collections.abc import Sequence

from pyscipopt import SCIP_PARAMSETTING, quicksum

from bnp.limits import Limits
from bnp.scip.model import new_model, optimize


def find_cover(
    columns: Sequence[list[int]], size: int, below: int, nodes: int, seed: int, limits: Limits
) -> list[list[int]] | None:
    """The smallest cover of range(size) with fewer than `below` columns that `nodes` nodes reach."""
    model = new_model("bnp integer program", seed)
    try:
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        # Strong branching would spend the time on a proof that nobody needs.
        model.setParams({"limits/totalnodes": nodes, "branching/pscost/priority": 100_000})
        variables = [model.addVar(vtype="B", obj=1) for _ in columns]
        covering: list[list[int]] = [[] for _ in range(size)]
        for position, column in enumerate(columns):
            for item in column:
                covering[item].append(position)
        for positions in covering:
            model.addCons(quicksum(variables[position] for position in positions) >= 1)
        model.setObjlimit(below)
        optimize(model, limits)
        if model.getNSols() == 0:
            return None
        best = model.getBestSol()
        return [column for column, variable in zip(columns, variables, strict=True) if best[variable] > 0.5]
    finally:
        model.free()
