"""A threshold as a plain function: try to prove the value halfway between the best bound and the LP."""

import networkx as nx

import bnp


def halfway(history: bnp.PricingHistory) -> float:
    proven = max([history.known_bound, *(past.bound for past in history.rounds if past.bound)])
    # If no stable set outweighs τ, then z / τ is a bound.
    return history.lp_value / ((proven + history.lp_value) / 2)


if __name__ == "__main__":
    result = bnp.solve(nx.mycielski_graph(5), threshold=halfway)
    print(result.status, result.chromatic_number, result.stats["pricing_rounds"], "rounds")
