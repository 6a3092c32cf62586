"""The restricted-master heuristic: the general master as an integer program, over the best columns so far."""

from collections import defaultdict
from collections.abc import Hashable
from typing import Any

from pyscipopt import SCIP_PARAMSETTING

from bnp.masters.linear.contracts import MasterNode
from bnp.masters.linear.parts import COUNT, Column, Plan, Row
from bnp.masters.linear.scip.lp import empty_row
from bnp.scip.model import new_model, optimize

COLUMNS_PER_ROW = 6
LEAST_COLUMNS = 100
NODES = 100
NODES_BETWEEN_RUNS = 100
FIRST_RUN = 30  # a smaller tree is quicker than this heuristic


class RestrictedMaster:
    """The restricted master is solved in integers under a budget: now and then, and where no key can split a node."""

    def run(self, node: MasterNode) -> Plan | None:
        if node.visits % NODES_BETWEEN_RUNS != FIRST_RUN and node.fractional_totals:
            return None
        columns = node.known_columns(LEAST_COLUMNS + COLUMNS_PER_ROW * len(node.rows))
        model = new_model("bnp restricted master", node.seed)
        try:
            variables = _fill(model, node, columns)
            optimize(model, node._token)
            if not model.getNSols():
                return None
            best = model.getBestSol()
            counts = [round(best[variable]) for variable in variables]
        finally:
            model.free()
        plan = [(column, count) for column, count in zip(columns, counts, strict=True) if count > 0]
        return plan if all(row.admits(plan) for row in node.rows) else None  # SCIP has tolerances


def _fill(model: Any, node: MasterNode, columns: list[Column]) -> list[Any]:
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setPresolve(SCIP_PARAMSETTING.FAST)
    model.setHeuristics(SCIP_PARAMSETTING.FAST)
    # Strong branching would spend the time on a proof that nobody needs.
    model.setParams({"limits/totalnodes": NODES, "branching/pscost/priority": 100_000})
    model.setObjlimit(min(node.cutoff - 0.5, model.infinity()))
    terms: dict[Hashable, list[tuple[Row, Any, int]]] = defaultdict(list)
    for row in node.rows:
        constraint = model.addCons(empty_row(row))
        for key, coefficient in row.coefficients.items():
            terms[key].append((row, constraint, coefficient))
    variables = [model.addVar(vtype="I", obj=column.cost) for column in columns]
    for column, variable in zip(columns, variables, strict=True):
        for key, amount in (*column.amounts.items(), (COUNT, 1)):
            for row, constraint, coefficient in terms.get(key, ()):
                if row.subproblem in (None, column.subproblem):
                    model.addConsCoeff(constraint, variable, coefficient * amount)
    return variables
