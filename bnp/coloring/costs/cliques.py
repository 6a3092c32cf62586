"""Greedy cliques of vertices with high values, on sparse storage."""

import numpy as np

from bnp.graph.sparse import Graph
from bnp.kernels.compiler import Integers, helper, kernel
from bnp.kernels.intrinsics import stopped


class GreedyCliques:
    """Each vertex has a greedy clique, in which it has the least value. Those that a stop has cut off are empty."""

    def __init__(self, graph: Graph, values: Integers, stop: Integers) -> None:
        self.order = np.lexsort([-graph.degrees(), -values])
        """The vertices, from the greatest value down. The other arrays follow this order."""
        self._graph = ordered = graph.renumbered(self.order)
        self.sizes, self.totals, self._members = np.zeros((3, len(graph)), np.int64)
        _measure(ordered.starts, ordered.neighbors, values[self.order], self._members, self.sizes, self.totals, stop)

    def clique(self, place: int) -> Integers:
        size = _grow(self._graph.starts, self._graph.neighbors, place, self._members)
        return np.sort(self.order[self._members[:size]])


@helper
def _is_among(element: int, ascending: Integers) -> bool:
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if ascending[middle] < element else (low, middle)
    return low < len(ascending) and ascending[low] == element


@kernel
def _grow(starts: Integers, neighbors: Integers, last: int, members: Integers) -> int:
    members[0], size = last, 1
    for candidate in neighbors[starts[last] : starts[last + 1]]:
        if candidate > last:
            break
        joined = 1
        while joined < size and _is_among(members[joined], neighbors[starts[candidate] : starts[candidate + 1]]):
            joined += 1
        if joined == size:
            members[size], size = candidate, size + 1
    return size


@kernel
def _measure(
    starts: Integers,
    neighbors: Integers,
    values: Integers,
    members: Integers,
    sizes: Integers,
    totals: Integers,
    stop: Integers,
) -> None:
    for last in range(len(sizes)):
        sizes[last] = _grow(starts, neighbors, last, members)
        for member in members[: sizes[last]]:
            totals[last] += values[member]
        if stopped(stop):
            return
