"""The paper's IP heuristic in full: the root's master in integers, with all its columns and all the time left."""

import networkx as nx
from pyscipopt import Model, quicksum

import bnp

SPARE_SECONDS = 0.2  # for bnp to take the cover before its limit


class WholeMaster:
    when = "root"

    def run(self, state: bnp.HeuristicState) -> bnp.HeuristicResult:
        model = Model()
        model.hideOutput()
        model.setParam("misc/catchctrlc", False)
        chosen = [(model.addVar(vtype="B", obj=1), column) for column in state.columns]
        covering = [[] for _ in state.items]
        for variable, column in chosen:
            for item in column:
                covering[item].append(variable)
        for variables in covering:
            model.addCons(quicksum(variables) >= 1)
        model.setObjlimit(len(state.incumbent))
        model.setParam("limits/primal", state.lower_bound)
        model.setParam("limits/time", min(max(state.seconds_left - SPARE_SECONDS, 0), model.infinity()))
        model.optimize()
        if not model.getNSols():
            return bnp.HeuristicResult()
        return bnp.HeuristicResult([column for variable, column in chosen if model.getVal(variable) > 0.5])


if __name__ == "__main__":
    result = bnp.solve(nx.gnp_random_graph(30, 0.5, seed=1), preset="paper", heuristic=WholeMaster)
    print(result.status, result.chromatic_number, result.stats["heuristics"])
