"""An exact pricer on networkx: a stable set is a clique of the complement."""

import networkx as nx

import bnp


class CliquePricer:
    def price(self, problem: bnp.PricingProblem) -> bnp.PricingResult:
        complement = nx.complement(problem.graph)
        nx.set_node_attributes(complement, dict(enumerate(problem.weights.tolist())), "weight")
        heaviest, weight = nx.max_weight_clique(complement)
        return bnp.PricingResult([heaviest], bound=weight)


if __name__ == "__main__":
    result = bnp.solve(nx.mycielski_graph(5), pricer=CliquePricer())
    print(result.status, result.chromatic_number, result.stats["pricers"])
