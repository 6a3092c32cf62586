"""Unsplittable flow: send each commodity along one path, within the arcs' capacities, at the least cost.

The pricer is Dijkstra's algorithm, which cannot take a reward for an arc. So it asks for branching that only forbids.
"""

import random

import networkx as nx

import bnp


class Paths:
    """A path's keys are its arcs, each with the commodity's volume."""

    capabilities = ("only_forbids", "threads")

    def __init__(self, network: nx.DiGraph, source, sink, volume: int) -> None:
        self._network, self._ends, self._volume = network, (source, sink), volume
        self.alternatives = [list(network.out_edges(vertex)) for vertex in network]  # a path leaves a vertex once

    def price(self, problem: bnp.MasterPricingProblem) -> bnp.PricingResult:
        def length(tail, head, data):
            is_open = (tail, head) not in problem.forbidden
            return problem.cost_scale * data["cost"] - problem.prices[tail, head] if is_open else None

        try:
            arcs = list(nx.utils.pairwise(nx.dijkstra_path(self._network, *self._ends, length)))
        except nx.NetworkXNoPath:
            return bnp.PricingResult([], bound=problem.threshold)
        cost = self._volume * sum(self._network.edges[arc]["cost"] for arc in arcs)
        column = bnp.Column(cost, dict.fromkeys(arcs, self._volume))
        return bnp.PricingResult([column], bound=problem.value(column))


def flow_master(network: nx.DiGraph, commodities: list[tuple]) -> bnp.Master:
    master = bnp.Master()
    for tail, head, capacity in network.edges(data="capacity"):
        master.add_row({(tail, head): 1}, "<=", capacity)
    for source, sink, volume in commodities:
        master.add_subproblem(Paths(network, source, sink, volume), at_least=1, at_most=1)
    return master


def random_instance(side: int, count: int, seed: int) -> tuple[nx.DiGraph, list[tuple]]:
    draw, network = random.Random(seed), nx.DiGraph(nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)))
    for _, _, data in network.edges(data=True):
        data.update(cost=draw.randint(1, 9), capacity=draw.randint(8, 16))
    return network, [(*draw.sample(list(network), 2), draw.randint(2, 8)) for _ in range(count)]


if __name__ == "__main__":
    result = flow_master(*random_instance(4, 10, seed=0)).solve()
    print(result.status, result.upper_bound)
