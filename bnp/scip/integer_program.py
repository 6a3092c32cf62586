"""The paper's IP heuristic: the master as an integer program, over the columns so far."""

from collections.abc import Sequence

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, quicksum

from bnp.masters.cover.contracts import HeuristicResult, HeuristicState
from bnp.runtime.cancellation import CancelToken
from bnp.scip.model import new_model, optimize

COLUMNS_PER_ITEM = 6
NODES = 100


class IntegerProgram:
    """The integer program solves the root's restricted master in integers, under a node budget."""

    when = "root"
    capabilities = ("node_reductions", "threads")

    def run(self, state: HeuristicState) -> HeuristicResult:
        size = len(state.items)
        columns = list(state.columns)
        merits = np.array([state.duals[column].sum() for column in columns]) + state.values
        best = [columns[position] for position in np.argsort(-merits, kind="stable")[: COLUMNS_PER_ITEM * size]]
        return HeuristicResult(_smallest_cover(best, size, len(state.incumbent), state.seed, state._token))


def _smallest_cover(
    columns: Sequence[list[int]], size: int, below: int, seed: int, token: CancelToken
) -> list[list[int]] | None:
    """The smallest cover of range(size) with fewer than `below` columns that the node budget reaches."""
    model = new_model("bnp integer program", seed)
    try:
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setPresolve(SCIP_PARAMSETTING.OFF)
        # Strong branching would spend the time on a proof that nobody needs.
        model.setParams({"limits/totalnodes": NODES, "branching/pscost/priority": 100_000})
        variables = [model.addVar(vtype="B", obj=1) for _ in columns]
        covering: list[list[int]] = [[] for _ in range(size)]
        for position, column in enumerate(columns):
            for item in column:
                covering[item].append(position)
        for positions in covering:
            model.addCons(quicksum(variables[position] for position in positions) >= 1)
        model.setObjlimit(below)
        optimize(model, token)
        if model.getNSols() == 0:
            return None
        best = model.getBestSol()
        return [column for column, variable in zip(columns, variables, strict=True) if best[variable] > 0.5]
    finally:
        model.free()
