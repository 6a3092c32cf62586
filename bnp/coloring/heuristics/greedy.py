"""The first bounds, in near-linear time on sparse storage: a greedy colouring and a greedy clique."""

import numpy as np

from bnp.graph.sparse import Graph
from bnp.kernels.adjacency import Adjacency, degree_of, neighbors_of
from bnp.kernels.arrays import copy
from bnp.kernels.compiler import IntegerMatrix, Integers, helper, kernel
from bnp.kernels.intrinsics import stopped

CLIQUE_STEPS = 200_000
CLIQUE_STEPS_PER_EDGE = 20


def smallest_last_order(graph: Graph) -> Integers:
    """The vertices from the densest core outwards."""
    degrees = graph.degrees()
    order = np.argsort(degrees, kind="stable")
    bucket_starts = np.searchsorted(degrees[order], np.arange(degrees.max(initial=0) + 1))
    _peel(Adjacency.of(graph), degrees, order, np.argsort(order), bucket_starts)
    return order[::-1].copy()


def color_greedily(graph: Graph, order: Integers, colors: Integers) -> Integers:
    """Give each vertex of `order` in turn the smallest free colour. Uncoloured vertices hold -1."""
    taken_by = np.full(max(len(graph), colors.max(initial=0)) + 1, -1)
    _color(Adjacency.of(graph), order, colors, taken_by)
    return colors


def greedy_clique(graph: Graph, order: Integers, target: int, stop: Integers) -> Integers:
    """The best of the cliques grown from each vertex of `order` in turn, until the budget ends."""
    rows = np.zeros((3, len(graph)), np.int64)
    steps = CLIQUE_STEPS + CLIQUE_STEPS_PER_EDGE * graph.edge_count
    return np.sort(rows[0, : _grow(Adjacency.of(graph), order, np.argsort(order), rows, target, steps, stop)])


@kernel
def _peel(graph: Adjacency, degrees: Integers, order: Integers, places: Integers, buckets: Integers) -> None:
    """Remove a vertex of least degree again and again, keeping the rest of `order` sorted by degree."""
    for place in range(len(order)):
        vertex = order[place]
        buckets[degrees[vertex]] = place + 1
        if degrees[vertex] > 0:
            buckets[degrees[vertex] - 1] = place + 1
        for neighbor in neighbors_of(graph, vertex):
            if places[neighbor] > place:
                front = buckets[degrees[neighbor]]
                displaced = order[front]
                order[places[neighbor]], places[displaced] = displaced, places[neighbor]
                order[front], places[neighbor] = neighbor, front
                buckets[degrees[neighbor]] += 1
                degrees[neighbor] -= 1


@kernel
def _color(graph: Adjacency, order: Integers, colors: Integers, taken_by: Integers) -> None:
    for vertex in order:
        for neighbor in neighbors_of(graph, vertex):
            if colors[neighbor] >= 0:
                taken_by[colors[neighbor]] = vertex
        color = 0
        while taken_by[color] == vertex:
            color += 1
        colors[vertex] = color


@helper
def _join(neighbors: Integers, ranks: Integers, adjacent_to: Integers, size: int) -> int:
    """Count a new clique vertex for its neighbours, and return the innermost one adjacent to all `size`."""
    best = -1
    for neighbor in neighbors:
        if adjacent_to[neighbor] == size - 1:
            adjacent_to[neighbor] = size
            if best < 0 or ranks[neighbor] < ranks[best]:
                best = neighbor
    return best


@kernel
def _grow(
    graph: Adjacency, order: Integers, ranks: Integers, rows: IntegerMatrix, target: int, steps: int, stop: Integers
) -> int:
    """Leave the best clique in the first of three rows of zeros, and return its size."""
    best, clique, adjacent_to, best_size = rows[0], rows[1], rows[2], 0
    for start in order:
        vertex, size = start, 0
        while vertex >= 0:
            clique[size] = vertex
            size += 1
            steps -= degree_of(graph, vertex)
            vertex = _join(neighbors_of(graph, vertex), ranks, adjacent_to, size)
        for neighbor in neighbors_of(graph, start):
            adjacent_to[neighbor] = 0
        if size > best_size:
            best_size = size
            copy(best, clique[:size])
        if best_size >= target or steps < 0 or stopped(stop):
            break
    return best_size
