"""An exact pricer as a mixed-integer program on SCIP.

Weights have 36 bits or more, and a MIP solver tells numbers apart to about one part in a million. Its
optimum is therefore no bound: a set heavier by a few units may hide within the tolerance. So the
objective here only guides the search. The bound comes from the constraint "heavier than the best so
far" being infeasible, written in digits so small that a tolerance cannot blur one unit.
"""

import networkx as nx
from pyscipopt import SCIP_PARAMSETTING, Model, Variable, quicksum

import bnp

BASE = 256


class MipPricer:
    def price(self, problem: bnp.PricingProblem) -> bnp.PricingResult:
        columns: list[list[int]] = []
        best = problem.threshold
        while True:
            status, column = find_heavier(problem, best)
            if status == "infeasible":
                return bnp.PricingResult(columns, bound=best)
            if column is None:  # out of time, which proves nothing
                return bnp.PricingResult(columns)
            columns.append(column)
            if not problem.exact:
                return bnp.PricingResult(columns)
            best = int(problem.weights[column].sum())


def find_heavier(problem: bnp.PricingProblem, limit: int) -> tuple[str, list[int] | None]:
    """SCIP's status, and a stable set heavier than `limit` if it found one."""
    weights = {group: weight for group, weight in enumerate(problem.weights.tolist()) if weight}
    model = Model()
    model.hideOutput()
    model.setPresolve(SCIP_PARAMSETTING.OFF)  # it could merge the digits into large numbers again
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setParams({"limits/time": min(problem.seconds_left, 1e20), "misc/catchctrlc": False})
    chosen = {group: model.addVar(vtype="B", obj=-weights[group] / problem.scale) for group in weights}
    for first, second in problem.graph.subgraph(weights).edges:
        model.addCons(chosen[first] + chosen[second] <= 1)
    require_at_least(model, [(weights[group], chosen[group]) for group in weights], limit + 1)
    model.optimize()
    column = [group for group in weights if model.getVal(chosen[group]) > 0.5] if model.getNSols() else None
    return model.getStatus(), column


def require_at_least(model: Model, terms: list[tuple[int, Variable]], least: int) -> None:
    """Σ weight · variable ≥ least, as a long subtraction: one row for each digit, with integer carries."""
    carry, place = quicksum([]), 1
    while place <= max([least, *(weight for weight, _ in terms)]):
        digits = quicksum(weight // place % BASE * variable for weight, variable in terms)
        next_carry = model.addVar(vtype="I", lb=-1, ub=len(terms))
        model.addCons(digits + carry - BASE * next_carry >= least // place % BASE)
        carry, place = next_carry, place * BASE
    model.addCons(carry >= 0)


if __name__ == "__main__":
    result = bnp.solve(nx.mycielski_graph(4), pricer=MipPricer())
    print(result.status, result.chromatic_number, result.stats["pricers"])
