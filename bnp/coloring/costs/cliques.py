"""Greedy cliques of vertices with high values, on sparse storage."""

import numpy as np

from bnp.graph.sparse import Graph
from bnp.kernels.adjacency import Adjacency, neighbors_of
from bnp.kernels.arrays import holds
from bnp.kernels.compiler import Integers, kernel
from bnp.kernels.intrinsics import stopped


class GreedyCliques:
    """Each vertex has a greedy clique, in which it has the least value. Those that a stop has cut off are empty."""

    def __init__(self, graph: Graph, values: Integers, stop: Integers) -> None:
        self.order = np.lexsort([-graph.degrees(), -values])
        """The vertices, from the greatest value down. The other arrays follow this order."""
        self._graph = Adjacency.of(graph.renumbered(self.order))
        self.sizes, self.totals, self._members = np.zeros((3, len(graph)), np.int64)
        _measure(self._graph, values[self.order], self._members, self.sizes, self.totals, stop)

    def clique(self, place: int) -> Integers:
        size = _grow(self._graph, place, self._members)
        return np.sort(self.order[self._members[:size]])


@kernel
def _grow(graph: Adjacency, last: int, members: Integers) -> int:
    members[0], size = last, 1
    for candidate in neighbors_of(graph, last):
        if candidate > last:
            break
        joined = 1
        while joined < size and holds(neighbors_of(graph, candidate), members[joined]):
            joined += 1
        if joined == size:
            members[size], size = candidate, size + 1
    return size


@kernel
def _measure(
    graph: Adjacency, values: Integers, members: Integers, sizes: Integers, totals: Integers, stop: Integers
) -> None:
    for last in range(len(sizes)):
        sizes[last] = _grow(graph, last, members)
        for member in members[: sizes[last]]:
            totals[last] += values[member]
        if stopped(stop):
            return
