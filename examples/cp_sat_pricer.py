"""The pricing model of Gualandi and Malucelli on OR-Tools CP-SAT: a maximal stable set above the threshold.

CP-SAT checks constraints in 64-bit integers, so the weights go in as they are. Needs the extra `examples`.
"""

import networkx as nx
from ortools.sat.python import cp_model

import bnp


class CpSatPricer:
    def price(self, problem: bnp.PricingProblem) -> bnp.PricingResult:
        graph, model = problem.graph, cp_model.CpModel()
        chosen = [model.new_bool_var(f"group {group}") for group in range(len(graph))]
        for first, second in graph.edges:
            model.add_at_most_one(chosen[first], chosen[second])
        for group in graph:  # maximal: each group is in the set, or a neighbour keeps it out
            model.add_bool_or(chosen[other] for other in [group, *graph[group]])
        weight = cp_model.LinearExpr.weighted_sum(chosen, problem.weights.tolist())
        model.add(weight > problem.threshold)
        if problem.exact:
            model.maximize(weight)

        solver = cp_model.CpSolver()
        solver.parameters.num_workers = problem.threads
        solver.parameters.random_seed = problem.seed
        solver.parameters.max_time_in_seconds = problem.seconds_left
        solver.parameters.catch_sigint_signal = False  # Ctrl-C is for bnp
        status = solver.solve(model)
        if status == cp_model.INFEASIBLE:
            return bnp.PricingResult([], bound=problem.threshold)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):  # out of time, which proves nothing
            return bnp.PricingResult([])
        column = [group for group in graph if solver.value(chosen[group])]
        # Without an objective, OPTIMAL only means that a solution exists.
        is_heaviest = problem.exact and status == cp_model.OPTIMAL
        return bnp.PricingResult([column], bound=solver.value(weight) if is_heaviest else None)


if __name__ == "__main__":
    result = bnp.solve(nx.mycielski_graph(4), pricer=CpSatPricer())
    print(result.status, result.chromatic_number, result.stats["pricers"])
