"""Settles the question of two colours in linear time, where the LP of a long cycle would take minutes."""

import numpy as np

from bnp.graph.sparse import Graph
from bnp.kernels.adjacency import Adjacency, neighbors_of
from bnp.kernels.compiler import Integers, kernel


def two_coloring_or_odd_cycle(graph: Graph) -> tuple[Integers | None, Integers]:
    """A 2-colouring if there is one; else None and the vertices of an odd cycle."""
    depths, parents, queue = np.full((3, len(graph)), -1)
    first, second = _find_level_edge(Adjacency.of(graph), depths, parents, queue)
    if first < 0:
        return depths % 2, depths[:0]
    cycle = []
    while first != second:
        cycle += [first, second]
        first, second = parents[first], parents[second]
    return None, np.array([*cycle, first])


@kernel
def _find_level_edge(graph: Adjacency, depths: Integers, parents: Integers, queue: Integers) -> tuple[int, int]:
    """Search breadth first, until an edge joins two vertices of one depth."""
    head = tail = 0
    for root in range(len(depths)):
        if depths[root] < 0:
            depths[root], queue[tail] = 0, root
            tail += 1
        while head < tail:
            vertex = queue[head]
            head += 1
            for neighbor in neighbors_of(graph, vertex):
                if depths[neighbor] == depths[vertex]:
                    return vertex, neighbor
                if depths[neighbor] < 0:
                    depths[neighbor], parents[neighbor], queue[tail] = depths[vertex] + 1, vertex, neighbor
                    tail += 1
    return -1, -1
